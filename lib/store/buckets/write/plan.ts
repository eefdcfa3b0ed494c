import { LimitError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { refKey, type StoredObject } from '../../../model/stored-object.ts';
import { applyWrite } from '../../apply-write.ts';
import type { Copy, Write } from '../../store.ts';
import { type BucketContext, readHeads } from '../context.ts';
import { toHead } from '../format/head.ts';
import { checkHintCount, hintFolders } from '../format/hint.ts';
import { purgeStub, unlessPurged } from '../format/purge-stub.ts';
import { leadingNumber } from '../format/segment.ts';
import { toVersionFile, type VersionFile } from '../format/version-file.ts';
import { MAX_OBJECT_BYTES } from '../limits.ts';
import type { Placement } from '../placement.ts';
import { knownVersions } from '../read/history.ts';
import { load } from '../read/load.ts';

/** One write of a commit, and what the primary and the buckets are to do about it. */
export interface BucketStep {
  readonly placement: Placement;
  readonly forPrimary: Write;
  /** Present if the outcome was worked out here, and the primary only swaps it in. */
  readonly decided?: Decided;
}

export interface Decided {
  readonly swap: Copy;
  readonly file: VersionFile;
  /** What the caller gets: for a purge, the tombstone. */
  readonly result: StoredObject;
  readonly newHints: readonly string[];
  readonly oldHints: readonly string[];
  readonly voids: readonly string[];
}

/**
 * Most writes go to the primary as they are, so that it settles contention at no cost to the buckets. It cannot work
 * out those on fields that it does not hold, nor a purge or a copy, whose effect on the buckets depends on what was there.
 */
export function isDecidedHere({ placements }: BucketContext, write: Write): boolean {
  const { mode } = placements.of(write.className);
  return mode === 'home' || (mode !== 'alone' && (write.kind === 'purge' || write.kind === 'copy'));
}

export async function plan(context: BucketContext, writes: readonly Write[], intent: string): Promise<BucketStep[]> {
  const toDecide = writes.filter((write) => isDecidedHere(context, write));
  const heads = await readHeads(context, toDecide);
  const headsByRef = new Map(toDecide.map((write, i) => [refKey(write), heads[i]]));
  return inParallel(writes, async (write): Promise<BucketStep> => {
    const placement = context.placements.of(write.className);
    if (headsByRef.has(refKey(write))) {
      const decided = await decide(context, write, headsByRef.get(refKey(write)), intent);
      return { placement, forPrimary: decided.swap, decided };
    }
    // The buckets need the whole result.
    const needsAllKeys = placement.mode !== 'alone' && 'keys' in write;
    return { placement, forPrimary: needsAllKeys ? { ...write, keys: undefined } : write };
  });
}

async function decide(
  context: BucketContext,
  write: Write,
  head: StoredObject | undefined,
  intent: string,
): Promise<Decided> {
  const { className, id } = write;
  const placement = context.placements.of(className);
  const before = head && (await load(context, head));
  // A create carries on from a purge stub's version. To every other write, a purged object does not exist.
  const result = applyWrite(write.kind === 'create' ? before : unlessPurged(before), write, context.now());
  const after = write.kind === 'purge' ? purgeStub(result) : structuredClone(result);
  checkHintCount(placement, after);

  const file = await toVersionFile(placement.root, after);
  if (placement.mode === 'home' && file.bytes.length > MAX_OBJECT_BYTES) {
    throw new LimitError(`${className} ${id} is larger than ${MAX_OBJECT_BYTES} bytes. Keep large content in a file.`);
  }
  const object =
    placement.mode === 'home' ? toHead(after, placement.claimed, { checksum: file.checksum, intent }) : after;
  const base = head?.version === before?.version ? head : undefined;
  const overtaken = before && after.version <= before.version ? await knownVersions(context, write, after.version) : [];
  return {
    swap: { kind: 'copy', className, id, object, ifVersion: before?.version ?? 0, base },
    file,
    result: write.kind === 'purge' ? result : after,
    newHints: await hintFolders(placement, after),
    oldHints: await hintFolders(placement, before),
    voids: overtaken.filter((key) => key !== file.key && leadingNumber(key) >= after.version),
  };
}
