import { expect, it } from 'vitest';
import { ENTRY_POINTS } from './support/entry-points.ts';

// A released name is kept for good, so adding one should take a deliberate edit, and removing one a very good reason.
it('exports exactly the listed names', async () => {
  const listing = Object.entries(ENTRY_POINTS).map(([entry, names]) => [entry, ...names.toSorted()].join('\n  '));
  await expect(`${listing.join('\n')}\n`).toMatchFileSnapshot('public-api.txt');
});
