import { backOff } from '../../../base/backoff.ts';
import { LimitError } from '../../../base/errors.ts';
import type { JsonObject } from '../../../base/json.ts';
import { encodeValue } from '../../../model/encode.ts';
import { refKey, type StoredObject } from '../../../model/stored-object.ts';
import { applyWrite, changeOf, checkDistinct } from '../../apply-write.ts';
import type { Change, Write } from '../../store.ts';
import type { Catalog, KnownClass } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { ContentionError } from '../failure.ts';
import { currentIndexing } from '../format/class-record.ts';
import { checkStorable } from '../format/keys.ts';
import { explode, type Leaves } from '../format/leaves.ts';
import { byteLength } from '../format/text.ts';
import { COMMIT_ATTEMPTS, MAX_ACL_BYTES, REQUEST_ATTEMPTS } from '../limits.ts';
import { findObjects } from '../query/find.ts';
import { checkReadSize, heldBytes, type Loaded, loadObject, loadObjects } from '../read/load.ts';
import { applyProposal } from './apply.ts';
import { checkUnclaimed, claimActions } from './claims.ts';
import { draftWrite, type StagedDraft } from './draft.ts';
import { isStalled, loadJob, sweepJob } from './jobs.ts';
import type { PlainStep } from './plain.ts';
import { plainAction, plainKindOf, plainState, writeUnlogged } from './plain.ts';
import { wantedBy } from './wanted.ts';

/** A write with what it found and what it makes. */
export interface CommitStep extends PlainStep {
  readonly leaves: Leaves;
}

/** What this Store read for the objects that it has handed out. */
export type WriteOrigins = WeakMap<StoredObject, Loaded>;

/** Reads, applies the writes and swaps the results in, until no one else has come between. */
export async function commit(
  connection: DynamoConnection,
  catalog: Catalog,
  writes: readonly Write[],
  origins: WriteOrigins,
): Promise<StoredObject[]> {
  if (writes.length === 0) return [];
  checkDistinct(writes);
  for (const write of writes) {
    checkStorable(write);
    checkAcl(write);
  }

  for (let attempt = 0; attempt < COMMIT_ATTEMPTS; attempt++) {
    if (attempt > 1) await backOff(attempt - 2);
    const assumed = writes.map((write) => (attempt === 0 ? assume(write, origins) : undefined));
    try {
      const found = await readBefore(connection, catalog, writes, assumed);
      if (!found) continue;
      const now = connection.settings.now();
      const steps = writes.map((write, i) => stepOf(write, found[i] ?? {}, now));
      if (await writeSteps(connection, catalog, steps, true)) return steps.map(({ after }) => after);
    } catch (error) {
      if (!(error instanceof ContentionError)) throw error;
      attempt += REQUEST_ATTEMPTS;
    }
  }
  throw new ContentionError(`${writes[0]?.className} ${writes[0]?.id} is being written by too many others: try again.`);
}

/** False if any of the objects, or the indexing of their classes, has moved since it was read. */
export async function writeSteps(
  connection: DynamoConnection,
  catalog: Catalog,
  all: readonly CommitStep[],
  isLogged: boolean,
): Promise<boolean> {
  const unlogged = all.filter((step) => plainKindOf(catalog, step) === 'unlogged');
  const steps = all.filter((step) => !unlogged.includes(step));
  if (steps.length === 0) return writeUnlogged(connection, unlogged);
  const classes = new Map<string, KnownClass>();
  const drafts: StagedDraft[] = [];
  for (const step of steps) {
    const { write, before, after, leaves } = step;
    const known = classes.get(write.className) ?? (await catalog.forWriting(connection, write.className, after.data));
    classes.set(write.className, known);
    const revision = before.head?.state?.revision ?? known.record.revision;
    if (!known.record.indexings[revision] || (before.part && revision !== known.record.revision)) {
      await catalog.refresh(connection, write.className);
      return false;
    }
    const kept = write.kind === 'purge' ? undefined : after;
    const draft = await draftWrite(connection, write, before, kept, leaves, known.record);
    drafts.push(plainKindOf(catalog, step) ? { ...draft, state: plainState(step), additions: [], effects: [] } : draft);
  }

  const claims = await claimActions(connection.settings, drafts);
  claims.push(...unlogged.map((step) => ({ action: plainAction(connection, step) })));
  const store = { find: findObjects.bind(undefined, connection, catalog) };
  for (const [i, { after }] of steps.entries()) await checkUnclaimed(store, drafts[i] as StagedDraft, after, drafts);
  const changesAt = (time: number): Change[] =>
    isLogged ? steps.map(({ write, before, after }) => changeOf(before.object, after, write, time)) : [];
  const floor = Math.max(...[...classes.values()].map((known) => known.floor));
  return applyProposal(connection, catalog, { drafts, claims, changesAt, floor });
}

function checkAcl(write: Write): void {
  if (!('acl' in write) || byteLength(JSON.stringify(write.acl ?? null)) <= MAX_ACL_BYTES) return;
  throw new LimitError(
    `The ACL of ${write.className} ${write.id} is over ${MAX_ACL_BYTES} bytes: grant access to roles.`,
  );
}

/** What a write can expect to find without reading. The transaction's conditions catch a wrong guess. */
function assume(write: Write, origins: WriteOrigins): Loaded | undefined {
  if (write.kind === 'create') return {};
  if (write.kind === 'purge') return undefined;
  if (write.kind === 'copy' && write.ifVersion === 0) return {};
  const origin = write.base && origins.get(write.base);
  const isUsable = origin?.object && !origin.head?.job && refKey(origin.object) === refKey(write);
  return isUsable && origin.object.version === (write.ifVersion ?? origin.object.version) ? origin : undefined;
}

/** What each write would replace. Nothing, if a job holds one of the objects. */
async function readBefore(
  connection: DynamoConnection,
  catalog: Catalog,
  writes: readonly Write[],
  assumed: readonly (Loaded | undefined)[],
): Promise<Loaded[] | undefined> {
  // Heads first: how much of a large object to read depends on its class's indexes.
  const unread = writes.filter((_, i) => !assumed[i]);
  const heads = await loadObjects(connection, unread, []);
  const jobs = new Set([...heads.values()].flatMap(({ head }) => head?.job ?? []));
  for (const id of jobs) {
    const job = await loadJob(connection, id);
    if (job && isStalled(connection, job)) await sweepJob(connection, job);
  }
  if (jobs.size > 0) return undefined;

  const found: Loaded[] = [];
  for (const [i, write] of writes.entries()) {
    let before = assumed[i] ?? heads.get(refKey(write)) ?? {};
    if (before.part && before.head) {
      const { record } = await catalog.forWriting(connection, write.className, {});
      const isCurrent = before.head.state?.revision === record.revision;
      before = await loadObject(
        connection,
        before.head,
        isCurrent ? wantedBy(write, currentIndexing(record)) : undefined,
      );
    }
    found.push(before);
    checkReadSize(found.reduce((sum, each) => sum + heldBytes(each), 0));
  }
  return found.some(({ head }) => head?.job) ? undefined : found;
}

function stepOf(write: Write, before: Loaded, now: number): CommitStep {
  const result = applyWrite(before.object, write, now);
  // A checked copy, so that the caller's later edits to its own value do not reach into the result.
  const data = encodeValue(result.data) as JsonObject;
  return { write, before, after: { ...result, data }, leaves: explode(data) };
}
