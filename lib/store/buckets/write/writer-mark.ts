// A referee in one process's memory knows nothing of another's writes. So a process marks a class in the buckets before
// it writes to it, and stops once it sees a later mark.
import { randomId } from '../../../base/id.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import { type BucketContext, inBackground } from '../context.ts';
import { seal } from '../format/envelope.ts';
import { leadingNumber, sortable, toSegment } from '../format/segment.ts';

import { gatherReplicas } from '../read/read-copy.ts';

/** Takes over the writing of a class, and gives the mark that says so. */
export async function putWriterMark(context: BucketContext, className: string): Promise<string> {
  const earlier = await listMarks(context, className);
  const turn = Math.max(0, ...earlier.map(leadingNumber)) + 1;
  const mark = `${await marksFolder(context, className)}${sortable(turn)}-${randomId()}.json`;
  const { bytes } = await seal(className);
  await askReplicas(context, className, async (bucket) => {
    await bucket.put(mark, bytes);
    inBackground(context, 'replica.tidy-failed', Promise.all(earlier.map((key) => bucket.delete(key))));
    return [];
  });
  return mark;
}

export async function isOvertaken(context: BucketContext, className: string, mark: string): Promise<boolean> {
  return (await listMarks(context, className)).some((key) => key > mark);
}

async function listMarks(context: BucketContext, className: string): Promise<string[]> {
  const folder = await marksFolder(context, className);
  return (await askReplicas(context, className, (bucket) => listKeys(bucket, folder))).filter(isMark);
}

/** Buckets that fail are left out: whether enough of them work is for the write itself to find. */
async function askReplicas(
  context: BucketContext,
  className: string,
  ask: (bucket: Bucket) => Promise<string[]>,
): Promise<string[]> {
  const placement = context.placements.of(className);
  return [...new Set((await gatherReplicas(context, placement, ask)).flat())];
}

async function marksFolder({ placements }: BucketContext, className: string): Promise<string> {
  return `${placements.of(className).root}writers/${await toSegment(className)}/`;
}

function isMark(key: string): boolean {
  return /\/\d{16}-\w+\.json$/.test(key);
}
