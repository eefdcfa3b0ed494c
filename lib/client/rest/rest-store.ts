import { ConfigError, InputError, NotFoundError } from '../../base/errors.ts';
import { canonicalJson, getOwn, type JsonObject } from '../../base/json.ts';
import { diffData } from '../../model/operation.ts';
import type { Path } from '../../model/path.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { nativePatterns } from '../../query/pattern.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import { type Page, runQuery } from '../../query/run.ts';
import { applyWrite } from '../../store/apply-write.ts';
import type { Store, Write } from '../../store/store.ts';
import { Consumer, type List, type QueryString } from './consumer.ts';
import { patchOf, plain } from './crud-consumer.ts';

/**
 * JSON APIs as a Store: a Consumer, or an endpoint, for each class. A query reads the whole list and is answered here,
 * so give `narrow` to turn what the API can filter by into its query string.
 *
 * @example
 * const posts = new Database(restStore({ Post: 'https://blog.example/posts/' })).repository('Post');
 * const drafts = await posts.find({ where: { published: false } });
 */
export function restStore(
  endpoints: Readonly<Record<string, Consumer | string>>,
  narrow?: (query: Query) => QueryString | undefined,
): Store {
  function consumerOf(className: string): Consumer {
    const endpoint = getOwn(endpoints, className);
    if (!endpoint) throw new ConfigError(`restStore has no endpoint for ${className}.`);
    return typeof endpoint === 'string' ? new Consumer(endpoint) : endpoint;
  }

  async function read({ className, id }: Ref, keys?: readonly Path[]): Promise<StoredObject | undefined> {
    const consumer = consumerOf(className);
    try {
      return project(toObject(className, await consumer.get(consumer.pathOf(id))), keys);
    } catch (error) {
      if (!(error instanceof NotFoundError)) throw error;
    }
  }

  async function find(query: Query): Promise<Page> {
    const objects: StoredObject[] = [];
    const list = await consumerOf(query.className).get<List<object>>('', narrow?.(query));
    if (!Array.isArray(list))
      throw new ConfigError(`The API gave no list of ${query.className}: give its Consumer a readPage.`);
    for await (const item of list) {
      // Ties go by creation time, so for the moment it holds the API's own order.
      objects.push({ ...toObject(query.className, item), ctime: objects.length });
    }
    const page = runQuery(objects, query, nativePatterns);
    return { ...page, objects: page.objects.map((object) => ({ ...object, ctime: 0 })) };
  }

  async function write(write: Write): Promise<StoredObject> {
    const { className, id, kind } = write;
    const consumer = consumerOf(className);
    if (kind === 'create') return toObject(className, await consumer.post('', write.data));
    if (kind !== 'update' && kind !== 'remove') throw new InputError(`A REST API has no way to ${kind} an object.`);
    const before = await read(write);
    const after = applyWrite(before, write, 0);
    if (kind === 'remove') return consumer.delete(consumer.pathOf(id)).then(() => after);
    const changes = patchOf(diffData(before?.data ?? {}, after.data, 1));
    const answer = changes && (await consumer.patch(consumer.pathOf(id), changes));
    return toObject(className, { id, ...after.data, ...answer });
  }

  return {
    get: (refs, options) => Promise.all(refs.map((ref) => read(ref, options?.keys))),
    find,
    count: async ({ className, filter }) => (await find({ className, filter })).objects.length,
    async commit(writes) {
      if (writes.length > 1) throw new InputError('A REST API cannot write several objects as one: commit each alone.');
      return Promise.all(writes.map(write));
    },
    changes: async () => ({ changes: [], cursor: '', more: false, truncated: true }),
    classes: async () => Object.keys(endpoints),
    define() {},
  };
}

/** The API has no versions, so a hash of the fields stands in: it differs if they do, but does not grow. */
function toObject(className: string, item: object): StoredObject {
  const { id, pk, ...data }: JsonObject = plain(item ?? {});
  if ((pk ?? id) === undefined) throw new InputError(`The API gave a ${className} with neither an id nor a pk.`);
  const version = [...canonicalJson(data)].reduce(
    (hash, letter) => (hash * 31 + (letter.codePointAt(0) as number)) % 2 ** 47,
    1,
  );
  return { className, id: `${pk ?? id}`, version, ctime: 0, mtime: 0, data };
}
