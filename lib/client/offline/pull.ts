import { refKey } from '../../model/stored-object.ts';
import { toQuery } from '../../orm/criteria.ts';
import { and } from '../../query/query.ts';
import type { Store } from '../../store/store.ts';
import { type Replica, record, type Sighting } from './replica.ts';

/** Brings one class up to date: from the change log if it reaches back to the last pull, or else by reading it all. */
export async function pull(replica: Replica, remote: Store, className: string, where: object): Promise<void> {
  const local = await replica.store();
  const query = toQuery(className, { where });
  const scope = JSON.stringify(query.filter);
  const [mark] = await local.get([{ className: '_Sync', id: className }]);
  let cursor = mark?.data.scope === scope ? (mark.data.cursor as string) : undefined;
  for (let more = true; more; ) {
    // The cursor is taken before the objects are read, so a write in between is seen twice rather than never.
    const page = await remote.changes(className, cursor ?? Date.now());
    const isWhole = cursor === undefined || page.truncated;
    const known = isWhole ? (await local.find({ className })).objects : page.changes;
    const filter = and([
      query.filter,
      isWhole ? undefined : { kind: 'in', path: ['objectId'], values: known.map(({ id }) => id) },
    ]);
    const found = isWhole || known.length > 0 ? (await remote.find({ className, filter })).objects : [];
    const sightings = new Map<string, Sighting>();
    for (const ref of known) sightings.set(refKey(ref), [ref, undefined]);
    for (const object of found) sightings.set(refKey(object), [object, object]);
    ({ cursor, more } = page);
    await replica.absorb([...sightings.values()], [record('_Sync', className, { cursor, scope })]);
  }
}
