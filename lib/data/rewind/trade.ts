// An object that goes back may need a unique value that another has taken since. The two then move in one commit.

import type { Layout } from '../../model/layout.ts';
import { applyOperations } from '../../model/operation.ts';
import { formatPath, valueAt } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { and } from '../../query/query.ts';
import { claimsOf } from '../../store/unique.ts';
import { MAX_TRADERS } from './limits.ts';
import type { Step } from './steps.ts';

/** Another object that has a unique value which a step needs. */
export interface Holder {
  readonly id: string;
  readonly field: string;
}

export async function holdersOf(database: Database, { current, wanted }: Step): Promise<Holder[]> {
  if (wanted === 'absent') return [];
  const { className } = current;
  const layout = database.layoutOf(className);
  const held = new Set(claimsOf(current, layout).map(({ key }) => key));
  const holders: Holder[] = [];
  for (const { index, key } of claimsOf(wanted, layout)) {
    if (held.has(key)) continue;
    const filter = and(index.paths.map((path) => ({ kind: 'eq', path, value: valueAt(wanted.data, path) ?? null })));
    const { objects } = await database.store.find({ className, filter, keys: index.paths });
    const holder = objects.find(
      (other) => other.id !== current.id && claimsOf(other, { indexes: [index] })[0]?.key === key,
    );
    // A user's name is held as `_usernameKey`.
    const field = index.paths.map((path) => formatPath(path).replace(/^_(\w+)Key$/, '$1')).join(' and ');
    if (holder) holders.push({ id: holder.id, field });
  }
  return holders;
}

/**
 * `first` and the steps that must go with it, or the holder that will not move. A chain too long for one commit ends
 * in objects that only give up their values, and take their own when their turn comes.
 */
export async function tradeOf(
  database: Database,
  first: Step,
  stepOf: (id: string) => Promise<Step | undefined>,
): Promise<{ readonly steps: Step[]; readonly waiting: Step[] } | Holder> {
  const steps = [first];
  const waiting: Step[] = [];
  for (const step of steps) {
    for (const holder of await holdersOf(database, step)) {
      if ([...steps, ...waiting].some(({ current }) => current.id === holder.id)) continue;
      const next = await stepOf(holder.id);
      if (!next) return holder;
      const { current, wanted } = next;
      if (steps.length < MAX_TRADERS || wanted === 'absent') steps.push(next);
      else waiting.push({ current, wanted: withoutUniqueValues(wanted, database.layoutOf(current.className)) });
    }
  }
  return { steps, waiting };
}

export function withoutUniqueValues(object: StoredObject, layout: Layout | undefined): StoredObject {
  const paths = claimsOf(object, layout).flatMap(({ index }) => index.paths.slice(-1));
  const operations = paths.map((path) => ({ kind: 'unset', path }) as const);
  return { ...object, data: applyOperations(object.data, operations) };
}
