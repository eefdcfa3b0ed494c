import type { Ref, StoredObject } from '../../../model/stored-object.ts';
import { type Claim, claimsOf } from '../../unique.ts';
import type { DynamoConnection } from '../connection.ts';
import { type ClassRecord, currentIndexing, indexingAt } from '../format/class-record.ts';
import { asFirstRelease } from '../format/first-release.ts';
import { fenced, type Head, type HeadState, loggedAt, sizeOf } from '../format/head.ts';
import { type IndexRow, indexRows } from '../format/index-rows.ts';
import type { Indexing } from '../format/indexing.ts';
import type { RowChange } from '../format/journal.ts';
import { itemId } from '../format/keys.ts';
import { checkSize, diffLeaves, explode, type LeafChange, type Leaves, patchLeaves } from '../format/leaves.ts';
import { cutSegments, recutSegments, totalsOf } from '../format/segments.ts';
import { byteLength } from '../format/text.ts';
import { MAX_COMPACT_BYTES, MAX_PACKED_BYTES } from '../limits.ts';
import type { Loaded } from '../read/load.ts';
import { ontoStored, recounts, rowChangeOf } from './index-changes.ts';

/** Everything that one write changes. */
export interface StagedDraft {
  readonly ref: Ref;
  readonly record: ClassRecord;
  /** The head that it replaces. */
  readonly head: Head | undefined;
  /** Absent for a purge. */
  readonly state: HeadState | undefined;
  /** The new index rows. They are only hints, so they can be written before the commit. */
  readonly additions: readonly RowChange[];
  /** The leaves, and the index rows to delete or recount, which must not change before it. */
  readonly effects: readonly RowChange[];
  readonly claimsBefore: readonly Claim[];
  readonly claimsAfter: readonly Claim[];
}

type Content = Pick<HeadState, 'bytes' | 'data' | 'segments' | 'compact'>;

const NO_LEAVES: Leaves = new Map();

/** What turns `before` into `after`, whose leaves are `leaves`, and brings it to the class's current indexing. */
export async function draftWrite(
  connection: DynamoConnection,
  { className, id }: Ref,
  before: Loaded,
  after: StoredObject | undefined,
  leaves: Leaves,
  record: ClassRecord,
): Promise<StagedDraft> {
  const ref = { className, id };
  const { head, object, part } = before;
  const indexing = currentIndexing(record);
  const oldIndexing = head?.state ? indexingAt(record, head.state.revision) : indexing;
  const inHead = part ? undefined : headContent(after ?? { data: {} }, leaves, indexing);
  const changes = leafChanges(before, oldIndexing, inHead?.compact ? NO_LEAVES : leaves, !inHead);
  const content = inHead ?? segmentsOf(before, leaves, changes);
  const logged = Math.max(0, loggedAt(head?.state));
  // A stray's derived rows are made good from the whole object. After a write to a part of it, it is a stray still.
  const isStray = oldIndexing.derived.length > 0 && !head?.state?.derived;
  const staysStray = isStray && part !== undefined;
  const seen = recounts(
    isStray ? strayRows(before, oldIndexing) : rowsOf(object, oldIndexing, head?.state),
    rowsOf(after, staysStray ? asFirstRelease(indexing) : indexing, content),
  );
  const rows = part?.isSparse ? await ontoStored(connection, seen) : seen;
  const item = itemId(ref);
  return {
    ref,
    record,
    head,
    state: after && {
      version: after.version,
      ctime: after.ctime,
      mtime: after.mtime,
      acl: after.acl,
      removed: after.removed,
      revision: record.revision,
      logged: content.compact && indexing.compact === 'fenced' && !after.removed ? fenced(logged) : logged,
      ...(indexing.derived.length > 0 && !staysStray && { derived: true }),
      ...content,
    },
    additions: rows.filter(({ from }) => from === 0).map(rowChangeOf),
    effects: [
      ...changes.map((change): RowChange => ['leaf', item, ...change]),
      ...rows.filter(({ from }) => from !== 0).map(rowChangeOf),
    ],
    claimsBefore: claimsUnder(object, oldIndexing),
    claimsAfter: claimsUnder(after, indexing),
  };
}

/** What the head holds of an object that fits there. */
function headContent(
  { data, acl }: Pick<StoredObject, 'data' | 'acl'>,
  leaves: Leaves,
  { compact }: Indexing,
): Content | undefined {
  if (hasEscapedKey(leaves)) return undefined;
  const bytes = byteLength(JSON.stringify(data));
  const fits = bytes <= MAX_PACKED_BYTES || (compact === 'fenced' && sizeOf({ bytes, acl }) <= MAX_COMPACT_BYTES);
  return fits ? { bytes, data, ...(compact && { compact: true }) } : undefined;
}

function leafChanges({ head, object, part }: Loaded, old: Indexing, leaves: Leaves, isLarge: boolean): LeafChange[] {
  const state = head?.state;
  const changes = diffLeaves(state?.compact ? NO_LEAVES : explode(object?.data ?? {}), leaves);
  // In a part, an ancestor whose other keys were not read looks like an empty object, but has no such row.
  if (part) return changes.filter(([path, value]) => value !== undefined || part.leaves.has(path));
  // The first release leaves no sign that an object was compact, so leaves that start to matter are all written.
  const mayLackLeaves = state?.data && (old.compact || isLarge);
  return mayLackLeaves ? [...leaves, ...changes.filter(([, value]) => value === undefined)] : changes;
}

function segmentsOf({ head, part }: Loaded, leaves: Leaves, changes: readonly LeafChange[]): Content {
  const segments = part
    ? recutSegments(head?.state?.segments ?? [], part.positions, patchLeaves(part.leaves, changes))
    : cutSegments(leaves);
  const { rows, bytes } = totalsOf(segments);
  checkSize(rows, bytes);
  return { bytes, segments };
}

/** V8 13's JSON.parse can mistake a key that holds an escape for another key, so such objects are not packed. */
function hasEscapedKey(leaves: Leaves): boolean {
  return [...leaves.keys()].some((path) => /\\[\\"u]/.test(path));
}

/** Only a large object's rows are counted: a small one is always read whole, and need not pay for keeping count. */
function rowsOf(
  object: StoredObject | undefined,
  indexing: Indexing,
  state: Pick<HeadState, 'segments'> | undefined,
): IndexRow[] {
  const rows = object ? indexRows(object, indexing) : [];
  return state?.segments ? rows : rows.map(({ key }) => ({ key, count: 1 }));
}

/** Its derived rows may exist or not, so they get a count that no row has. What lists it as a stray goes after them. */
function strayRows({ head, object, part }: Loaded, indexing: Indexing): IndexRow[] {
  const doubtful = part ? [] : rowsOf(object, indexing, undefined).map(({ key }) => ({ key, count: -1 }));
  return [...doubtful, ...rowsOf(object, asFirstRelease(indexing), head?.state)];
}

function claimsUnder(object: StoredObject | undefined, { uniques }: Indexing): Claim[] {
  return claimsOf(object, { indexes: uniques.map((paths) => ({ paths, unique: true })) });
}
