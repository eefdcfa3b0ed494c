// A write to a database that has lost its data would make a default schema, or take a name, in the way of the restore.
import { UnavailableError } from '../../../base/errors.ts';

import type { CommitOptions } from '../../store.ts';
import type { Bucket } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { LONG_PATIENCE_MS } from '../limits.ts';
import { gather } from '../read/read-copy.ts';
import { readBookmark } from './state.ts';
import { firstObjects } from './walk-bucket.ts';

/** `restoring` names the bucket that an empty database is being filled from. */
type Standing = { readonly restoring?: string; readonly isAfresh?: boolean };

const REFUSAL =
  'Writes are refused: the database has lost its data, and has not been restored from the buckets. ' +
  'Run "selvedge restore --from NAME", or "selvedge restore --afresh" to go on without that data.';

/**
 * The check that the primary makes before a write. A primary that loses its data has to make each class again, so
 * only a class that is newer than the last check costs a call.
 */
export function writeGate(context: BucketContext): NonNullable<CommitOptions['admit']> {
  let openAt = Number.NEGATIVE_INFINITY;
  return async (className, since) => {
    if ((since !== undefined && since <= openAt) || context.placements.of(className).mode === 'alone') return;
    const asked = context.now();
    const isClosed = since === undefined ? await refusesWrites(context) : await unfinishedRestore(context);
    if (isClosed) throw new UnavailableError(REFUSAL);
    openAt = asked;
  };
}

export async function refusesWrites(context: BucketContext): Promise<boolean> {
  const holdsObjects = async (bucket: Bucket): Promise<boolean> => (await firstObjects(context, bucket)).length > 0;
  const areBucketsFull = async (): Promise<boolean> =>
    (await gather(context.buckets, 1, holdsObjects, LONG_PATIENCE_MS)).includes(true);
  // Twice, since the first write of a new app may reach the buckets in between.
  const isLost = (await isEmpty(context)) && (await areBucketsFull()) && (await isEmpty(context));
  const { state } = await readBookmark<Standing>(context, 'gate');
  return state?.restoring !== undefined || (isLost && !state?.isAfresh);
}

/** The bucket that an empty database is still being restored from. */
export async function unfinishedRestore(context: BucketContext): Promise<string | undefined> {
  return (await readBookmark<Standing>(context, 'gate')).state?.restoring;
}

/** Keeps writes out of an empty database while it fills. */
export async function beginRestore(context: BucketContext, from: string): Promise<void> {
  if (await isEmpty(context)) await (await readBookmark<Standing>(context, 'gate')).save({ restoring: from });
}

export async function endRestore(context: BucketContext): Promise<void> {
  const bookmark = await readBookmark<Standing>(context, 'gate');
  if (bookmark.state?.restoring !== undefined) await bookmark.save({});
}

/** Lets writes in without a restore. Says whether they were being refused. */
export async function startAfresh(context: BucketContext): Promise<boolean> {
  if (!(await refusesWrites(context))) return false;
  await (await readBookmark<Standing>(context, 'gate')).save({ isAfresh: true });
  return true;
}

async function isEmpty({ primary, placements }: BucketContext): Promise<boolean> {
  return (await primary.classes()).every((className) => placements.of(className).mode === 'alone');
}
