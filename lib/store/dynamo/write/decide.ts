// The one transaction that makes a commit happen: its heads, claims and change records, under its classes' guards.
import { UnknownOutcomeError } from '../../../base/errors.ts';
import { randomId } from '../../../base/id.ts';
import type { Change } from '../../store.ts';
import { type Catalog, guardCheck } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { dynamoRefusalOf, failureOf } from '../failure.ts';
import { changeAttributes, changePrefix } from '../format/change-row.ts';
import { type ClassRecord, currentIndexing, guardStamp } from '../format/class-record.ts';
import { type Head, loggedAt, withLogged } from '../format/head.ts';
import { shardOf } from '../format/index-rows.ts';
import { changePartition, FORMAT, type Key } from '../format/keys.ts';
import { REQUEST_ATTEMPTS } from '../limits.ts';
import { ABSENT, type ItemAction, put, set, swapHead } from './actions.ts';
import type { ClaimAction } from './claims.ts';
import type { StagedDraft } from './draft.ts';

export interface Proposal {
  readonly drafts: readonly StagedDraft[];
  readonly claims: readonly ClaimAction[];
  /** What to log, once the time is known. A backfill logs nothing. */
  readonly changesAt: (time: number) => readonly Change[];
  /** The earliest time that the log takes, as far as is known. */
  readonly floor: number;
  /** The job that holds the heads, if the commit is staged. */
  readonly job?: string;
}

interface Decision {
  /** The heads, then the guards, then the claims, then the change records. */
  readonly actions: ItemAction[];
  readonly heads: (Head | undefined)[];
  readonly records: ClassRecord[];
  /** A row that exists if and only if the commit happened. */
  readonly receipt: Key | undefined;
}

/** Commits `proposal` together with `others`. Returns the new heads, or nothing if it lost a race and must start over. */
export async function decide(
  connection: DynamoConnection,
  catalog: Catalog,
  proposal: Proposal,
  others: readonly ItemAction[],
): Promise<(Head | undefined)[] | undefined> {
  let { floor } = proposal;
  for (let attempt = 0; attempt < REQUEST_ATTEMPTS; attempt++) {
    const guard = catalog.nextGuard();
    const { actions, heads, records, receipt } = decisionOf(connection, { ...proposal, floor }, guard);
    const failed = await transactSurely(connection, [...actions, ...others], receipt);
    const [first] = failed;
    if (first === undefined) return heads;
    if (first < heads.length) return undefined;

    const record = records[first - heads.length];
    if (!record) {
      const refusal = proposal.claims[first - heads.length - records.length]?.refusal;
      if (refusal) throw refusal();
      return undefined;
    }
    const known = await catalog.refresh(connection, record.className);
    if (!known || guardStamp(known.record) !== guardStamp(record)) return undefined;
    floor = Math.max(floor, await catalog.floorAt(connection, record.className, guard));
  }
  return undefined;
}

export function decisionOf(
  connection: DynamoConnection,
  { drafts, claims, changesAt, floor, job }: Proposal,
  guard = 0,
): Decision {
  const { settings } = connection;
  const stamp = randomId(16);
  // An object's changes stay in order, even if its last writer's clock was ahead of ours.
  const time = Math.ceil(Math.max(settings.now(), floor, ...drafts.map(({ head }) => loggedAt(head?.state) + 1)));
  const changes = changesAt(time);
  const records = [...new Map(drafts.map(({ record }) => [record.className, record])).values()];
  const heads = drafts.map(({ ref, state }): Head | undefined => {
    if (!state && !job) return undefined;
    const logged = state && changes.length > 0 ? withLogged(state, time) : state;
    return { format: FORMAT, ...ref, stamp, ...(job && { job, pending: true }), state: logged };
  });
  const log = records.flatMap((record) => {
    const ofClass = changes.filter(({ className }) => className === record.className);
    const partition = changePartition(record.className, shardOf(stamp, currentIndexing(record).shards));
    const key: Key = [partition, changePrefix(time) + stamp];
    return ofClass.length > 0 ? [{ key, action: put(settings, key, changeAttributes(ofClass, time), ABSENT) }] : [];
  });
  const actions = [
    ...drafts.map(({ ref, head }, i) => swapHead(settings, ref, head, heads[i])),
    ...records.map((record) => guardCheck(connection, record, guard, time)),
    ...claims.map(({ action }) => action),
    ...log.map(({ action }) => action),
  ];
  return { actions, heads, records, receipt: log[0]?.key };
}

/**
 * Settles a transaction whose reply was lost, by trying to write an empty record where its receipt belongs. Either the
 * receipt is there, or the transaction can now never succeed, however late it arrives.
 */
async function transactSurely(
  connection: DynamoConnection,
  actions: readonly ItemAction[],
  receipt: Key | undefined,
): Promise<readonly number[]> {
  try {
    return await connection.transact(actions);
  } catch (error) {
    if (!(error instanceof UnknownOutcomeError)) throw error;
    if (receipt) {
      const { settings } = connection;
      const blank = { ...changeAttributes([], settings.now()), Void: 1 };
      const condition = { expression: `${ABSENT.expression} OR attribute_exists(#Void)` };
      const isVoid = await connection.update(set(settings, receipt, blank, condition)).catch(() => {
        throw error;
      });
      if (!isVoid) return [];
    }
    const { failed } = failureOf(error.cause);
    if (failed.length > 0) return failed;
    throw dynamoRefusalOf(error.cause);
  }
}
