import { LimitError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { type Ref, refKey, type StoredObject } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { bucketsOf, readHeads } from '../context.ts';
import { unseal } from '../format/envelope.ts';
import { debtInKey, type Note } from '../format/note.ts';
import { isPurgeStub } from '../format/purge-stub.ts';
import { toVersionFile } from '../format/version-file.ts';
import type { Budget } from './budget.ts';
import { mend } from './mend.ts';
import { isMended, type UpkeepReport } from './report.ts';

/**
 * Pays the debts that the keys of commit notes name, at one PUT for each object: its current version, to the buckets
 * that missed it. The repair pass brings the versions between. Gives the notes that can go.
 */
export async function catchUp(
  budget: Budget,
  report: UpkeepReport,
  holder: Bucket,
  keys: readonly string[],
): Promise<string[]> {
  const debts = await inParallel(keys, async (key) => {
    const { missed = [], ref } = debtInKey(key) ?? {};
    return { key, missed, refs: ref ? [ref] : await refsIn(holder, key) };
  });
  const owed = new Map<string, Ref & { readonly missed: readonly string[] }>();
  for (const { missed, refs = [] } of debts) {
    for (const ref of refs)
      owed.set(refKey(ref), { ...ref, missed: [...missed, ...(owed.get(refKey(ref))?.missed ?? [])] });
  }
  const paid = new Set<string>();
  await payAll([...owed.values()]);
  return debts.filter(({ refs }) => refs?.every((ref) => paid.has(refKey(ref)))).map(({ key }) => key);

  async function payAll(objects: readonly (Ref & { readonly missed: readonly string[] })[]): Promise<void> {
    const heads = await readHeads(budget, objects).catch((error: unknown) => {
      if (!(error instanceof LimitError) || objects.length === 1) throw error;
    });
    // They are too large to be held at once.
    if (!heads) for (const object of objects) await payAll([object]);
    else {
      // All at once: six at a time would not keep up with a busy app.
      const paying = objects.map(async (object, i) => {
        const head = heads[i];
        const isAlone = budget.placements.of(object.className).mode === 'alone';
        if (isAlone || (head && (await pay(budget, report, head, object.missed)))) paid.add(refKey(object));
      });
      await Promise.all(paying);
    }
  }
}

async function refsIn(holder: Bucket, key: string): Promise<readonly Ref[] | undefined> {
  const bytes = await holder.get(key);
  return bytes && (await unseal<Note>(bytes))?.content;
}

async function pay(
  budget: Budget,
  report: UpkeepReport,
  head: StoredObject,
  missed: readonly string[],
): Promise<boolean> {
  const placement = budget.placements.of(head.className);
  if (placement.mode === 'home' || isPurgeStub(head)) {
    const problems = await mend(budget, head, { repair: true });
    report.add(problems);
    return isMended(problems);
  }
  const { key, bytes } = await toVersionFile(placement.root, head);
  const put = async (bucket: Bucket): Promise<boolean> => {
    await bucket.put(key, bytes);
    report.count('repaired');
    return true;
  };
  const behind = bucketsOf(budget, placement).filter(({ name }) => missed.includes(name));
  const outcomes = behind.map((bucket) => put(bucket).catch((error) => report.unreachable(bucket, error)));
  return (await Promise.all(outcomes)).every(Boolean);
}
