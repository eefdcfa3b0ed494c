// Classes of the platform's own short-lived records, which are read by id and hold their end in `expiresAt`.

import type { Layout } from '../model/layout.ts';
import type { Path } from '../model/path.ts';

/** Whether the writes of such a class go to the change log. */
export type Expiring = 'logged' | 'unlogged';

const SYMBOL = 'selvedge:expiring';

/** A Store may keep such records where no query finds them, if it then deletes them itself. */
export function expiringLayout(value: Expiring, unindexed: readonly Path[]): Layout {
  return { replicas: [], unindexed, symbols: [{ name: SYMBOL, value }] };
}

export function expiringOf(layout: Layout | undefined): Expiring | undefined {
  return layout?.symbols?.find(({ name }) => name === SYMBOL)?.value as Expiring | undefined;
}
