import { expect, test } from 'vitest';
import { ENTRY_PREFIX, entryKey, getMany, stampKey } from '../../lib/cache/shared-tier.ts';

/** What every shared tier does, given time. `tierOf` returns one that starts empty. */
export function sharedTierContract(tierOf) {
  test('gives back text exactly, until it is replaced or deleted', async () => {
    const tier = tierOf();
    const [key, missing] = [await stampKey('a'), await stampKey('b')];
    for (const text of ['{"a":1}\né😀 \0', 'é'.repeat(tier.maxValueBytes / 2)]) {
      await tier.put(key, text, 1);
      const found = await tier.get([key, missing]);
      expect([[...found.keys()], found.get(key) === text]).toEqual([[key], true]);
    }
    await tier.delete(key);
    await tier.delete(missing);
    expect(await tier.get([key])).toEqual(new Map());
  });

  test('lists each entry once while they are being deleted, and reads any number', async () => {
    const tier = tierOf();
    const keys = await Promise.all(Array.from({ length: 120 }, (_, index) => entryKey(String(index))));
    const stored = keys.slice(90);
    await Promise.all([...stored, await stampKey('c')].map((key) => tier.put(key, key, 60_000)));
    expect(await getMany(tier, [...keys, keys[99]])).toEqual([...Array(90).fill(undefined), ...stored, keys[99]]);
    const listed = [];
    let cursor;
    do {
      const page = await tier.list(ENTRY_PREFIX, 2, cursor);
      listed.push(...page.keys);
      await Promise.all(page.keys.map((key) => tier.delete(key)));
      cursor = page.cursor;
    } while (cursor !== undefined);
    expect(listed).toEqual(stored.toSorted());
  });
}
