import { inParallel, slices } from '../../../base/parallel.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { type Bucket, deleteKeys, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { unseal } from '../format/envelope.ts';
import { bodyOf } from '../format/head.ts';
import { hintName } from '../format/hint.ts';
import { debtInKey, isNoteKey, type Note, type NoteEntry, type NoteKind, notesFolder } from '../format/note.ts';
import { leadingNumber } from '../format/segment.ts';
import { ABANDONED_AFTER_MS, FEW_NOTES, HEAD_PAGE, LIST_PAGE } from '../limits.ts';
import { listVersions } from '../read/history.ts';
import { dropOldHints } from '../write/hints.ts';
import type { Budget } from './budget.ts';
import { catchUp } from './catch-up.ts';
import { mend } from './mend.ts';
import { isMended, type UpkeepReport } from './report.ts';
import { readBookmark } from './state.ts';

/** Where the round of the intents stopped: in which of their folders, and after which key. */
type Place = { readonly folder: number; readonly after: string | null };

const START: Place = { folder: 0, after: null };

interface Folder {
  readonly bucket: Bucket;
  readonly root: string;
  readonly kind: NoteKind;
}

/** Finishes the work that notes stand for, oldest first. Says whether it came to the end of them. */
export async function sweep(budget: Budget, report: UpkeepReport): Promise<boolean> {
  const foldersOf = (kind: NoteKind): Folder[] =>
    budget.buckets.flatMap((bucket) => [...budget.placements.roots].map((root) => ({ bucket, root, kind })));
  let isDone = true;
  for (const folder of foldersOf('commits')) if (await sweepFolder(budget, report, folder)) isDone = false;

  // An intent stays until it is abandoned. Starting afresh in each run, the first few would hide the rest for as long.
  const bookmark = await readBookmark<Place>(budget, 'intents');
  const from = bookmark.state ?? START;
  for (const [index, folder] of [...foldersOf('intents').entries()].slice(from.folder)) {
    const after = await sweepFolder(budget, report, folder, (index === from.folder && from.after) || undefined);
    if (after === undefined) continue;
    await bookmark.save({ folder: index, after });
    return false;
  }
  if (from.after !== null) await bookmark.save(START);
  return isDone;
}

/** Gives the last key that it came to, if the budget ran out. */
async function sweepFolder(
  budget: Budget,
  report: UpkeepReport,
  folder: Folder,
  after?: string,
): Promise<string | undefined> {
  const { bucket, root, kind } = folder;
  try {
    for (let from = after; ; ) {
      const limit = Math.max(1, Math.min(LIST_PAGE, Math.ceil(budget.left())));
      const { keys, more } = await bucket.list(notesFolder(root, kind), { after: from, limit });
      const { finished, last } = await sweepPage(budget, report, folder, keys);
      await deleteKeys(bucket, finished);
      report.count('notesSwept', finished.length);
      if (!more && last === keys.at(-1)) return undefined;
      if (budget.left() <= 0) return last;
      // These wait for a bucket that is still down, as do the pages behind them.
      if (kind === 'commits' && finished.length === 0) return undefined;
      from = last;
    }
  } catch (error) {
    return report.unreachable(bucket, error);
  }
}

/** Gives the notes that can go, and the last key that it came to. */
async function sweepPage(
  budget: Budget,
  report: UpkeepReport,
  { bucket, kind }: Folder,
  keys: readonly string[],
): Promise<{ finished: string[]; last: string | undefined }> {
  const finished: string[] = [];
  const isPayable = (key: string): boolean => debtInKey(key)?.missed.some((name) => !budget.isDown(name)) ?? true;
  let last: string | undefined;
  for (const batch of slices(keys, HEAD_PAGE)) {
    if (last !== undefined && budget.left() <= 0) break;
    const quick = keys.length > FEW_NOTES ? batch.filter(debtInKey) : [];
    await inParallel(batch, async (key) => {
      if (last !== undefined && budget.left() <= 0) return;
      last = key;
      if (!isNoteKey(key) || !isPayable(key) || quick.includes(key)) return;
      if (await sweepNote(budget, report, bucket, key, kind)) finished.push(key);
    });
    if (last === batch.at(-1)) finished.push(...(await catchUp(budget, report, bucket, quick.filter(isPayable))));
  }
  return { finished, last };
}

/** Says whether the note can go. */
async function sweepNote(
  context: BucketContext,
  report: UpkeepReport,
  bucket: Bucket,
  key: string,
  kind: NoteKind,
): Promise<boolean> {
  const bytes = await bucket.get(key);
  if (!bytes) return false;
  const isAbandoned = context.now() - leadingNumber(key) > ABANDONED_AFTER_MS;
  const note = (await unseal<Note>(bytes))?.content;
  const isSettled = note ? await settle(context, report, note, kind) : isAbandoned;
  // An intent's writer may still be on its way to the primary.
  if (!isSettled || (kind === 'intents' && !isAbandoned)) return false;
  if (kind === 'intents') await dropUnused(context, bucket, key, note ?? []);
  return true;
}

/** The note only says where to look. What is copied is what the primary holds, so a refused write cannot get in. */
async function settle(context: BucketContext, report: UpkeepReport, note: Note, kind: NoteKind): Promise<boolean> {
  const heads = await readHeads(context, note);
  const settled = await inParallel([...note.entries()], async ([i, entry]) => {
    const head = heads[i];
    if (context.placements.of(entry.className).mode === 'alone') return true;
    // A commit that the primary does not know means that it has lost its data. A restore will want the note.
    if (!head) return kind === 'intents';
    const isTidy = await tidyAfter(context, entry, head);
    const problems = await mend(context, head, { repair: true });
    report.add(problems);
    return isTidy && isMended(problems);
  });
  return settled.every(Boolean);
}

async function tidyAfter(
  context: BucketContext,
  { hints = [], voids = [] }: NoteEntry,
  head: StoredObject,
): Promise<boolean> {
  const outcomes = await Promise.allSettled(
    bucketsOf(context, context.placements.of(head.className)).map(async (bucket) => {
      for (const key of voids) await bucket.delete(key);
      await dropOldHints(bucket, hints, head);
    }),
  );
  return outcomes.every(({ status }) => status === 'fulfilled');
}

/** Deletes the hints and file parts of a write that never got as far as the primary. */
async function dropUnused(context: BucketContext, bucket: Bucket, intent: string, note: Note): Promise<void> {
  const staged = note.filter(({ hints, upload }) => hints || upload);
  const heads = await readHeads(context, staged);
  for (const [i, entry] of staged.entries()) {
    const { object, hints = [], upload } = entry;
    const head = heads[i];
    const version = object?.version ?? leadingNumber(upload ?? '');
    if (head && (head.version >= version || bodyOf(head)?.intent === intent)) continue;
    // It did get there, if the bucket has its version and it is the primary that has forgotten.
    const versions = await listVersions(bucket, context.placements.of(entry.className).root, entry, version);
    if (versions.some((key) => leadingNumber(key) >= version)) continue;
    for (const folder of hints) await bucket.delete(folder + hintName(version, intent));
    if (upload === undefined) continue;
    const parts = await listKeys(bucket, upload.slice(0, upload.lastIndexOf('/') + 1));
    for (const key of parts) if (key.startsWith(upload)) await bucket.delete(key);
  }
}
