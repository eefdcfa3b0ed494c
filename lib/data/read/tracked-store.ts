import type { StoredObject } from '../../model/stored-object.ts';
import { sortKeyOf } from '../../query/order.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import { and } from '../../query/query.ts';
import type { Read } from '../../query/read-set.ts';
import { ANY_CHANGE, markOf, wholeClass } from '../../query/read-set.ts';
import type { Page } from '../../query/run.ts';
import type { Store } from '../../store/store.ts';
import { MAX_LISTED_COUNT } from '../limits.ts';

/** A Store whose reads are each told to `note`, for the cache. */
export function trackedStore(store: Store, note: (read: Read) => void): Store {
  const heldOf = (objects: readonly StoredObject[]): Read['held'] =>
    objects.map((object) => [object.id, markOf(object)]);

  async function find(query: Query): Promise<Page> {
    const { className, filter = and([]), order = [], limit, skip, keys } = query;
    const sorted = keys && [...keys, ...order.map(({ path }) => path.slice(0, 1))];
    const page = await store.find({ ...query, keys: sorted });
    const last = page.objects.at(-1);
    const isClosed = last && order.length > 0 && page.objects.length === limit && (query.ignoresRest || page.cursor);
    const read: Read = {
      ...{ className, filter, held: heldOf(page.objects) },
      ...(isClosed && { end: { order, key: sortKeyOf(last, order) } }),
      ...((skip || page.tallies) && { isPartial: true }),
    };
    note(query.removed ? wholeClass(className) : read);
    return keys ? { ...page, objects: page.objects.map((object) => project(object, keys)) } : page;
  }

  return {
    find,
    async get(refs, options) {
      const objects = await store.get(refs, options);
      for (const [i, { className, id }] of refs.entries()) {
        note({ className, held: [[id, options?.removed ? ANY_CHANGE : markOf(objects[i])]] });
      }
      return objects;
    },
    async count(query) {
      const { className, filter = and([]) } = query;
      const count = await store.count(query);
      // Only a list of what was counted can tell whether a removed object was among it.
      const listed =
        count > 0 && count <= MAX_LISTED_COUNT && (await store.find({ className, filter, keys: [] })).objects;
      const isPartial = count > MAX_LISTED_COUNT;
      note({ className, filter, isCount: true, held: heldOf(listed || []), ...(isPartial && { isPartial }) });
      return listed ? listed.length : count;
    },
    commit: (writes, options) => store.commit(writes, options),
    changes: (className, from) => store.changes(className, from),
    classes: () => store.classes(),
    define() {},
  };
}
