import type { JsonObject } from '../../base/json.ts';
import { inParallel, slices } from '../../base/parallel.ts';
import { SESSION, USER } from '../../data/platform-classes.ts';
import { timeOf } from '../../model/tagged.ts';
import { type Connection, type RemoteCall, send } from '../../store/remote/connection.ts';
import { segment } from '../../store/remote/http.ts';
import { PASSWORD_HASH } from '../dump/database-row.ts';
import { wholePages } from '../export-class.ts';
import { BATCH_ROWS } from '../limits.ts';
import type { Report } from '../outcome.ts';
import type { Existing } from '../plan-write.ts';
import type { Placed } from '../row.ts';
import { sendWrites } from '../send-writes.ts';
import { pagesOf, type RemoteSchema, rowsById } from '../server.ts';
import { batchesOf, writeBatch } from '../write-rows.ts';
import type { Checkpoint } from './checkpoint.ts';
import { withOwnFiles } from './copy-files.ts';
import { finishClass, prepareClass } from './schemas.ts';

/** One run of `--from-parse`. */
export interface ClassCopy {
  readonly source: Connection;
  readonly server: Connection;
  readonly existing: Existing;
  readonly prune: boolean;
  readonly copiesFiles: boolean;
  readonly passwords: ReadonlyMap<string, string> | undefined;
  readonly checkpoint: Checkpoint;
  readonly signal: AbortSignal;
  readonly report: Report;
  note(text: string): void;
  /** Something that was asked for is not here. */
  fail(text: string): void;
}

/** Goes on from the checkpoint, and moves it after every batch. Each step is safe to take twice. */
export async function copyClass(copy: ClassCopy, schema: RemoteSchema): Promise<void> {
  const { source, server, existing, checkpoint, note } = copy;
  const { className } = schema;
  const progress = checkpoint.of(className);
  if (progress.isDone) return;
  if (progress.after === undefined) {
    await prepareClass({ server, schema, note }, existing !== 'keep');
    // First, so that a unique value is free for the object that has it now.
    if (copy.prune) await prune(copy, className);
  }

  const total = await estimate(source, className);
  const onRefusal = (place: string, cause: string): void => copy.fail(`${className} ${place}: ${cause}`);
  for await (const page of wholePages(source, className, { after: progress.after })) {
    const live = page.filter((row) => isLive(className, row));
    for await (const batch of batchesOf(live.map((row) => ({ place: String(row.objectId), row })))) {
      copy.signal.throwIfAborted();
      const rows = await inParallel(batch, (placed) => complete(copy, className, placed));
      await writeBatch({ server, className, existing, counts: progress, onRefusal }, rows);
      progress.after = batch.at(-1)?.place;
      await checkpoint.save();
      const done = progress.created + progress.updated + progress.kept + progress.refused;
      copy.report(`${className}: ${done} of about ${Math.max(total, done)}`);
    }
  }
  await finishClass({ server, schema, note });
  progress.isDone = true;
  await checkpoint.save();
}

/** Whether a row is anything but a session that has expired. */
export function isLive(className: string, { expiresAt }: JsonObject): boolean {
  return className !== SESSION || (timeOf(expiresAt) ?? Infinity) > Date.now();
}

async function complete(
  { server, passwords, copiesFiles, fail }: ClassCopy,
  className: string,
  { place, row }: Placed,
): Promise<Placed> {
  if (className === SESSION) {
    const { ACL: _acl, objectId: _id, ...session } = row;
    return { place, row: session };
  }
  const hash = className === USER && passwords?.get(place);
  const whole: JsonObject = hash ? { ...row, [PASSWORD_HASH]: hash } : row;
  const onFailure = (cause: string): void => fail(`${className} ${place}: ${cause}`);
  return { place, row: copiesFiles ? await withOwnFiles(server, whole, onFailure) : whole };
}

/** Deletes the objects here that the source does not have. */
async function prune({ source, server, checkpoint, signal, fail }: ClassCopy, className: string): Promise<void> {
  for await (const page of pagesOf(server, className, { keys: 'objectId' })) {
    const ids = page.map(({ objectId }) => String(objectId));
    const found = await rowsById(source, className, ids, 'objectId');
    for (const gone of slices(
      ids.filter((id) => !found.has(id)),
      BATCH_ROWS,
    )) {
      signal.throwIfAborted();
      const calls = gone.map((id): RemoteCall => ['DELETE', `classes/${segment(className)}/${segment(id)}`]);
      for (const [i, { error }] of (await sendWrites(server, calls)).entries()) {
        if (error) fail(`${className} ${gone[i]} was not removed: ${error.error}`);
        else checkpoint.of(className).removed += 1;
      }
    }
  }
}

/** Only for the progress line. Postgres guesses, and an exact count of a large class could take minutes. */
async function estimate(source: Connection, className: string): Promise<number> {
  return (await send<{ count: number }>(source, 'GET', `classes/${segment(className)}`, { count: 1, limit: 0 })).count;
}
