import type { StoredObject } from '../model/stored-object.ts';
import type { Query, TallyKey } from '../query/query.ts';
import type { Tally } from '../query/run.ts';
import { Tallies, talliedValues } from '../query/tally.ts';
import { findAll } from './find-all.ts';
import type { Store } from './store.ts';

const PAGE_SIZE = 1000;

/** Counts the matches by `tally`, whatever the query's paging. Objects, if the Store needs them, pass through `watch`. */
export async function countBy(
  store: Pick<Store, 'find'>,
  { className, filter, removed }: Query,
  tally: TallyKey,
  watch = (objects: AsyncIterable<StoredObject>): AsyncIterable<StoredObject> => objects,
): Promise<readonly Tally[]> {
  let counted: readonly Tally[] | undefined;
  const find: Store['find'] = async (query) => {
    const page = await store.find(query);
    counted = page.tallies;
    return page;
  };
  const tallies = new Tallies();
  const query = { className, filter, removed, tally, keys: tally.path.length > 0 ? [tally.path.slice(0, 1)] : [] };
  for await (const object of watch(findAll({ find }, query, PAGE_SIZE))) {
    for (const value of talliedValues(object, tally)) tallies.add(value);
  }
  return counted ?? tallies.list();
}
