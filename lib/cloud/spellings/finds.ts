import { ConfigError } from '../../base/errors.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { MOUNT_PATH } from '../../data/paths.ts';
import type { FindRequest } from '../../data/triggers.ts';
import { changedKeys } from '../../model/operation.ts';
import { fromParseRow, toParseRow } from '../../model/parse-row.ts';
import type { Path } from '../../model/path.ts';
import { formatPath, toPath } from '../../model/path.ts';
import { readOrder } from '../../query/where/read-where.ts';
import { writeQuery } from '../../store/remote/write-query.ts';
import type { Spellings } from '../run.ts';
import { objectOf, rowOf } from '../run.ts';
import type { SdkQuery } from '../sdk.ts';
import { Parse, runningApp } from '../sdk.ts';

/** What `beforeFind` may change in a query. There are no replicas to prefer, so the last three have no effect. */
const CHANGEABLE = /^(where|order|limit|skip|keys|excludeKeys|include|.*eadPreference|hint|comment)$/;

export const FIND_TRIGGERS: Spellings = {
  beforeFind: (run, className) => ({
    async beforeFind(request) {
      const { query: given, reader, action } = request;
      const query = queryOf(request);
      const asked = structuredClone(query.toJSON());
      const result = await run(request, { query, isGet: isGet(request), count: action === 'count' });
      if (result instanceof Parse.Object || Array.isArray(result)) {
        const values = [result].flat().map(({ id }) => String(id));
        return { ...given, filter: { kind: 'in', path: ['objectId'], values } };
      }

      const wanted = (result instanceof Parse.Query ? result : query).toJSON();
      const changed = changedKeys(asked, wanted);
      const unknown = changed.find((option) => !CHANGEABLE.test(option));
      if (unknown) throw new ConfigError(`A beforeFind of ${className} sets ${unknown}, which cannot be changed here.`);
      // As in Parse, an option that a new query lacks stays as the client gave it.
      const sets = (option: string): boolean => changed.includes(option) && wanted[option] !== undefined;
      return {
        ...given,
        ...(sets('where') && { filter: await runningApp().filterOf(wanted.where ?? {}, reader) }),
        ...(sets('order') && { order: readOrder(String(wanted.order)) }),
        ...(sets('limit') && { limit: Number(wanted.limit) }),
        ...(sets('skip') && { skip: Number(wanted.skip) }),
        ...(sets('keys') && { keys: pathsIn(wanted.keys).map((path) => path.slice(0, 1)) }),
        ...(sets('excludeKeys') && { without: String(wanted.excludeKeys).split(',') }),
        ...(sets('include') && { include: pathsIn(wanted.include) }),
      };
    },
  }),

  afterFind: (run, className) => ({
    async afterFind(request) {
      if (request.master && routeOf(request)[0] === 'aggregate') return undefined;
      const found = request.objects.map((row) => fromParseRow(className, row as JsonObject));
      const versions = new Map(found.map(({ id, version }) => [id, version]));
      // Parse includes before this trigger, and we after it.
      const whole = await request.reader.include(found, request.query.include);
      const objects = whole.map((object) => objectOf(className, toParseRow(object)));
      const own = { objects, query: queryOf(request), isGet: isGet(request) };
      const result = await run(request, own);
      return (Array.isArray(result) ? result : own.objects).map((each) => {
        const row = each instanceof Parse.Object ? rowOf(each) : each;
        return { ...row, _version: versions.get(row.objectId) };
      });
    },
  }),
};

function queryOf({ query }: FindRequest): SdkQuery {
  const { className, limit, skip, keys, include } = query;
  const lists = { keys: keys?.map(formatPath).join(), include: include?.map(formatPath).join() || undefined };
  const json = JSON.stringify({ ...writeQuery(query, false), limit, skip, ...lists });
  return new Parse.Query(className).withJSON(JSON.parse(json));
}

/** To Parse's triggers, a get is only what has the object's id in its path. */
function isGet(request: FindRequest): boolean {
  const { filter } = request.query;
  return request.action === 'get' && filter?.kind === 'eq' && routeOf(request).at(-1) === filter.value;
}

function routeOf({ request }: FindRequest): string[] {
  const path = request ? new URL(request.url).pathname : '';
  return (path.startsWith(MOUNT_PATH) ? path.slice(MOUNT_PATH.length) : path).split('/').slice(1);
}

function pathsIn(list: Json | undefined): Path[] {
  return String(list).split(',').filter(Boolean).map(toPath);
}
