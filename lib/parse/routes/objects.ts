import type { JsonObject } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, notFound, ParseError } from '../../data/errors.ts';
import { USER } from '../../data/platform-classes.ts';
import { checkClassName } from '../../data/schema/names.ts';
import type { Schemas } from '../../data/schema/schemas.ts';
import type { Acting, DataService } from '../../data/service.ts';
import type { Path } from '../../model/path.ts';
import type { Query } from '../../query/query.ts';
import type { Answer, Call, Routes } from '../http/call.ts';
import { DEFAULT_LIMIT, MAX_RESULTS } from '../limits.ts';
import { findByScore, usesScore } from '../read/by-score.ts';
import { readCount, readFlag, readParseOrder } from '../read/params.ts';
import { readSelection } from '../read/selection.ts';
import type { Reading } from '../read/where.ts';
import { readingOf, relationTarget, resolveWhere } from '../read/where.ts';
import { performOne } from '../write/perform.ts';
import { readBodyChanges, readIntent } from '../write/read-save.ts';
import { toWireRow } from '../write/rows.ts';
import { logInOrSignUp } from './users.ts';

export function objectRoutes(data: DataService): Routes {
  const write = async (call: Call, acting: Acting, className: string, id?: string): Promise<Answer> =>
    performOne(data, call, acting, readIntent(data, call, acting.caller, className, id));
  return {
    'GET /classes/*': (call, acting, className) => findObjects(readingOf(data, acting), call, className),
    'GET /classes/*/*': getObject,
    'POST /classes/*': (call, acting, className) => {
      const mayLogIn = className === USER && call.params.authData && call.params.objectId === undefined;
      const create = (): Promise<Answer> => write(call, acting, className);
      return mayLogIn ? logInOrSignUp(data, call, create) : create();
    },
    'PUT /classes/*/*': write,
    'DELETE /classes/*/*': write,
    'PUT /relations/*/*': importRelations,
  };
}

/** There are no replicas to prefer and no index to hint at, so those options are taken and have no effect. */
const GET_OPTIONS = [
  ...['keys', 'excludeKeys', 'include', 'includeAll'],
  ...['readPreference', 'includeReadPreference', 'subqueryReadPreference'],
];
const FIND_OPTIONS = [
  ...GET_OPTIONS,
  ...['where', 'order', 'skip', 'limit', 'count', 'redirectClassNameForKey', 'explain', 'hint', 'comment'],
];

async function findObjects(reading: Reading, call: Call, named: string): Promise<Answer> {
  const { reader, schemas } = reading;
  const { params, extended } = call;
  checkClassName(named);
  checkOptions(params, extended ? [...FIND_OPTIONS, 'after'] : FIND_OPTIONS);
  if (readFlag(params.explain) && !reader.caller.master) {
    throw new ParseError(CODE.invalidQuery, 'Using the explain query parameter requires the master key');
  }
  const { redirectClassNameForKey: redirect } = params;
  const className = redirect ? await relationTarget(schemas, named, redirect) : named;
  const { keys, include, trim } = readSelection(params, extended);
  const limit = readCount(params, 'limit') ?? DEFAULT_LIMIT;
  const where = await resolveWhere(reading, params.where);
  const query: Query = {
    className,
    filter: where.filter,
    order: readParseOrder(params.order) ?? where.order,
    after: typeof params.after === 'string' ? params.after : undefined,
    skip: readCount(params, 'skip'),
    // Apps ask for a million to mean all. That is fine until there really are too many, and then must not be silent.
    limit: Math.min(limit, extended ? MAX_RESULTS : MAX_RESULTS + 1),
    // As in Parse, including every pointer selects every pointer.
    keys:
      keys && !extended && include.some(([first]) => first === '*')
        ? [...keys, ...(await pointerFields(schemas, className))]
        : keys,
    include,
  };

  const counts = readFlag(params.count);
  const [page, count] = await Promise.all([
    limit === 0 && counts ? undefined : usesScore(query) ? findByScore(reader, query) : reader.find(query),
    counts ? reader.count(query) : undefined,
  ]);
  if (readFlag(params.explain)) return { body: { results: [{ ...page?.explanation }] } };
  const objects = page?.objects ?? [];
  if (objects.length > MAX_RESULTS) {
    throw new ParseError(CODE.invalidQuery, `A query gives at most ${MAX_RESULTS} objects. Ask for them in pages.`);
  }
  const rows = objects.map((object) => trim(toWireRow(object, extended)));
  return {
    body: {
      results: redirect ? rows.map((row) => ({ ...row, className })) : rows,
      ...(redirect && { className }),
      ...(count !== undefined && { count }),
      ...(extended && page?.cursor && { cursor: page.cursor }),
    },
  };
}

async function pointerFields(schemas: Schemas, className: string): Promise<Path[]> {
  const fields = Object.entries((await schemas.get(className)).fields);
  return fields.filter(([, { type }]) => type === 'Pointer' || type === 'Array').map(([name]) => [name]);
}

async function getObject(call: Call, { caller, reader }: Acting, className: string, id: string): Promise<Answer> {
  checkOptions(call.params, GET_OPTIONS);
  const { keys, include, trim } = readSelection(call.params, call.extended);
  const filter = { kind: 'eq', path: ['objectId'], value: id } as const;
  const [object] = (await reader.find({ className, filter, keys, include, limit: 1 })).objects;
  if (!object) throw notFound();
  const sessionToken = className === USER && id === caller.user?.id && caller.credentials.sessionToken;
  return { body: { ...trim(toWireRow(object, call.extended)), ...(sessionToken && { sessionToken }) } };
}

async function importRelations(call: Call, { caller, writer }: Acting, className: string, id: string): Promise<Answer> {
  requireMaster(caller);
  const { operations, relations, acl } = readBodyChanges(call.params, call.extended);
  if (operations.length > 0 || acl !== undefined) {
    throw new ParseError(CODE.invalidJson, 'This route takes only AddRelation and RemoveRelation.');
  }
  await writer.relate({ className, id }, relations);
  return { body: {} };
}

function checkOptions(params: JsonObject, known: readonly string[]): void {
  const unknown = Object.keys(params).find((option) => !known.includes(option));
  if (unknown !== undefined) throw new ParseError(CODE.invalidQuery, `Invalid parameter for query: ${unknown}`);
}
