import { ConfigError, UnavailableError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf } from '../context.ts';
import { isNoteKey, notesFolder } from '../format/note.ts';
import { classFolder, isVersionKey, objectsFolder } from '../format/version-file.ts';
import { HEAD_PAGE } from '../limits.ts';
import { minReads } from '../placement.ts';
import { UpkeepReport } from './report.ts';
import { commitRestored, completeCommit, readNewest, revive } from './revive.ts';
import { byObject, pastClass, refOf } from './walk-bucket.ts';

/** Fills a primary that starts empty with the newest version of each object of a class, from whichever bucket has it. */
export async function reopen(context: BucketContext, className: string): Promise<void> {
  const placement = context.placements.of(className);
  const folder = await classFolder(placement.root, className);
  const listAll = async (bucket: Bucket): Promise<string[]> => {
    for (const root of context.placements.roots) {
      const notes = await listKeys(bucket, notesFolder(root, 'commits'));
      for (const key of notes.filter(isNoteKey)) await completeCommit(context, bucket, key);
    }
    return listKeys(bucket, folder);
  };
  const answers = await Promise.allSettled(bucketsOf(context, placement).map(listAll));
  const lists = answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));
  const cause = answers.find((answer) => answer.status === 'rejected')?.reason;
  if (cause instanceof ConfigError) throw cause;
  // With fewer, the newest version might be in a bucket that is silent, and the next write would fork the object.
  if (cause && lists.length < minReads(placement)) {
    const counts = `${minReads(placement)} of its buckets must answer, and ${lists.length} did`;
    throw new UnavailableError(`${className} cannot be opened: ${counts}.`, { cause });
  }

  const holdings = byObject([...new Set(lists.flat())].filter(isVersionKey).sort());
  const report = new UpkeepReport();
  for (let i = 0; i < holdings.length; i += HEAD_PAGE) {
    const files = await inParallel(holdings.slice(i, i + HEAD_PAGE), (holding) => readNewest(context, report, holding));
    const found = files.filter((file) => file !== undefined);
    await revive(context, report, found, (write) => commitRestored(context, [write]));
  }
  const [problem] = report.problems;
  if (problem) throw new UnavailableError(`${className} cannot be opened, because of ${problem.id}. ${problem.detail}`);
}

/** The classes that have an object in some bucket, found with one request for each. */
export async function classesInBuckets({ buckets, placements }: BucketContext): Promise<string[]> {
  const names = new Set<string>();
  for (const bucket of buckets) {
    for (const folder of placements.roots.map(objectsFolder)) {
      for (let after: string | undefined; ; ) {
        const [key] = (await bucket.list(folder, { after, limit: 1 })).keys;
        if (key === undefined) break;
        const ref = isVersionKey(key) ? await refOf(bucket, [key]) : undefined;
        if (ref) names.add(ref.className);
        after = ref ? pastClass(folder, key) : key;
      }
    }
  }
  return [...names];
}
