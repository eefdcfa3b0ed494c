import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { Ledger } from '../../infra/local/storage/ledger.ts';
import { SortedKeys } from '../../infra/local/storage/sorted-keys.ts';
import { scratchFolder } from './scratch.ts';

const journalFile = () => join(scratchFolder(), 'journal.jsonl');

function commit(file, values) {
  const ledger = new Ledger(file);
  ledger.atomically(() => {
    for (const [key, value] of Object.entries(values)) ledger.set(key, value);
  });
  ledger.close();
}

function contents(file) {
  const ledger = new Ledger(file);
  ledger.close();
  return Object.fromEntries(ledger.entries(''));
}

it('gives the ranges of a sorted array, across many runs and after deletions', async () => {
  const keyOf = (number) => String(number).padStart(4, '0');
  const all = Array.from({ length: 3000 }, (_, at) => keyOf((at * 1237) % 3000));
  const isKept = (key) => Number(key) % 3 > 0 && (key < '1000' || key > '2000');
  const keys = new SortedKeys();
  for (const key of all) keys.add(key);
  for (const key of all) if (!isKept(key)) keys.delete(key);
  const kept = all.filter(isKept).sort();
  const bound = fc.nat(3100).map(keyOf);
  const ranges = fc.record(
    { gt: bound, gte: bound, lt: bound, lte: bound, reverse: fc.boolean() },
    { requiredKeys: [] },
  );

  await fc.assert(
    fc.asyncProperty(ranges, async (range) => {
      const { gt = '', gte = '', lt = 'z', lte = 'z' } = range;
      const expected = kept.filter((key) => key > gt && key >= gte && key < lt && key <= lte);
      expect([...keys.range(range)]).toEqual(range.reverse ? expected.reverse() : expected);
    }),
  );
});

it('keeps nothing of a commit that throws', () => {
  const file = journalFile();
  commit(file, { a: 1 });
  const ledger = new Ledger(file);
  const failing = () => {
    ledger.set('a', undefined);
    ledger.set('b', 2);
    throw new Error('refused');
  };
  expect(() => ledger.atomically(failing)).toThrow('refused');
  expect([...ledger.entries('')]).toEqual([['a', 1]]);
  ledger.close();
  expect(contents(file)).toEqual({ a: 1 });
});

it('recovers all of a commit or none, wherever a crash cuts it, and carries on from there', () => {
  const file = journalFile();
  commit(file, { a: 1, b: 1, c: 1 });
  const committed = statSync(file).size;
  commit(file, { a: 'é', b: undefined });
  const whole = readFileSync(file);

  for (let length = committed; length < whole.length; length += 1) {
    writeFileSync(file, whole.subarray(0, length));
    commit(file, { d: 4 });
    expect(contents(file)).toEqual({ a: 1, b: 1, c: 1, d: 4 });
  }
  writeFileSync(file, whole);
  expect(contents(file)).toEqual({ a: 'é', c: 1 });
});

it('does not grow with its history', () => {
  const file = journalFile();
  for (let count = 0; count < 30; count += 1) commit(file, { count });
  expect(readFileSync(file, 'utf8').split('\n').length).toBeLessThan(6);
  expect(contents(file)).toEqual({ count: 29 });
});

it('refuses a damaged journal, and one of a later version, without touching them', () => {
  const file = journalFile();
  commit(file, { a: 1 });
  appendFileSync(file, 'nonsense\n');
  expect(() => new Ledger(file)).toThrow(/is damaged/);
  writeFileSync(file, '{"journal":2}\n');
  expect(() => new Ledger(file)).toThrow(/not in a format that this version reads/);
  expect(readFileSync(file, 'utf8')).toBe('{"journal":2}\n');
});
