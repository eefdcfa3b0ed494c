// The platform's short-lived records are plain: a head with no leaves and no index rows, which DynamoDB's TTL deletes
// some time after the record's `expiresAt`. Only a read by id finds one. To the first release it is a head like any other.

import { UnavailableError, UnknownOutcomeError } from '../../../base/errors.ts';
import { randomId } from '../../../base/id.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { timeOf } from '../../../model/tagged.ts';
import type { Expiring } from '../../expiring.ts';
import { expiringOf } from '../../expiring.ts';
import type { Write } from '../../store.ts';
import type { Catalog } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { failureOf } from '../failure.ts';
import type { Head, HeadState } from '../format/head.ts';
import { FORMAT, headKey } from '../format/keys.ts';
import { byteLength } from '../format/text.ts';
import type { Loaded } from '../read/load.ts';
import { ABSENT, headAttributes, type ItemAction, set, swapHead } from './actions.ts';

/** A write with what it found and what it makes. */
export interface PlainStep {
  readonly write: Write;
  readonly before: Loaded;
  readonly after: StoredObject;
}

/** A record that the first release stored in full stays so, or its other rows would be orphaned. */
export function plainKindOf(catalog: Catalog, { write, before }: PlainStep): Expiring | undefined {
  const isFull = before.head && before.head.state?.expires === undefined;
  return isFull ? undefined : expiringOf(catalog.layouts.get(write.className));
}

export function plainState({ write, before, after }: PlainStep): HeadState | undefined {
  if (write.kind === 'purge') return undefined;
  const { version, ctime, mtime, acl, removed, data } = after;
  const expires = Math.ceil((timeOf(data.expiresAt) ?? mtime) / 1000);
  const [logged, bytes] = [before.head?.state?.logged ?? 0, byteLength(JSON.stringify(data))];
  return { version, ctime, mtime, acl, removed, revision: 1, logged, bytes, expires, data };
}

export function plainAction({ settings }: DynamoConnection, step: PlainStep): ItemAction {
  return swapHead(settings, step.write, step.before.head, plainHead(step));
}

/** Commits records that are in no log. False if one has moved since it was read. */
export async function writeUnlogged(connection: DynamoConnection, steps: readonly PlainStep[]): Promise<boolean> {
  const [step] = steps;
  const head = step && steps.length === 1 && plainHead(step);
  if (!head) return (await connection.transact(steps.map((each) => plainAction(connection, each)))).length === 0;
  // Alone it needs no transaction, at half the price. Accepting its own stamp makes the request safe to repeat.
  const from = step.before.head?.stamp;
  const expression = `${from ? '#Stamp = :from' : ABSENT.expression} OR #Stamp = :Stamp`;
  const condition = { expression, values: from ? { ':from': from } : undefined };
  return connection.update(set(connection.settings, headKey(head), headAttributes(head), condition)).catch((error) => {
    const isDoubtful = error instanceof UnavailableError && failureOf(error.cause).doubtful;
    throw isDoubtful ? new UnknownOutcomeError(error.message, { cause: error.cause }) : error;
  });
}

function plainHead(step: PlainStep): Head | undefined {
  const { className, id } = step.write;
  const state = plainState(step);
  return state && { format: FORMAT, className, id, stamp: randomId(16), state };
}
