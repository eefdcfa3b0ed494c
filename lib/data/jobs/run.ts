import { InputError, messageOf } from '../../base/errors.ts';
import { followUp, type Host } from '../../base/host.ts';
import type { JsonObject } from '../../base/json.ts';
import { serialQueue } from '../../base/serial-queue.ts';
import { assignFields } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { dateValue } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import type { JobRequest } from '../triggers.ts';
import { HEARTBEAT_MS, MAX_MESSAGE_LENGTH, SILENCE_MS } from './limits.ts';
import { ended, hasEnded } from './status.ts';

export function ending(status: 'succeeded' | 'failed', message: unknown, now: number): JsonObject {
  return { ...ended(status, now), ...noting(message), finishedAt: dateValue(now) };
}

/** Does the work of a run, and keeps its record true meanwhile. It never rejects. */
export async function carryOut(
  database: Database,
  { log, now }: Host,
  { className, id, data: { jobName } }: StoredObject,
  work: (message: JobRequest['message']) => unknown,
): Promise<void> {
  const inTurn = serialQueue();
  const write = (fields: JsonObject, guard?: (before: StoredObject) => void): Promise<void> => {
    const update = { kind: 'update', className, id, operations: assignFields(fields), guard } as const;
    return followUp(log, () => database.commit([update]), 'job.unrecorded');
  };
  // Messages that come faster than they can be written replace each other.
  let news: JsonObject | undefined;
  const report = (message?: unknown): Promise<void> => {
    news = { ...news, ...noting(message) };
    return inTurn(async () => {
      const fields = news;
      news = undefined;
      if (fields) await write({ ...fields, _due: now() + SILENCE_MS }, refuseEnded);
    });
  };

  const heartbeat = setInterval(report, HEARTBEAT_MS);
  let end: JsonObject;
  try {
    end = ending('succeeded', await work(report), now());
  } catch (error) {
    log('error', 'job.failed', { jobName, jobId: id, error });
    end = ending('failed', messageOf(error), now());
  }
  clearInterval(heartbeat);
  await inTurn(() => write(end));
}

function refuseEnded(run: StoredObject): void {
  if (hasEnded(run)) throw new InputError(`The run ${run.id} has ended, and takes no more messages.`);
}

function noting(message: unknown): JsonObject {
  return message && typeof message === 'string' ? { message: message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed() } : {};
}
