import type { Bytes } from '../../../base/bytes.ts';
import { ConfigError, messageOf } from '../../../base/errors.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { type FilePart, fileFolder, partsOf } from '../format/file-entry.ts';
import { hintFolders, hintName, isHintOf } from '../format/hint.ts';
import { leadingNumber } from '../format/segment.ts';
import { isStubKey, oldestKept, readVersionFile, toVersionFile, type VersionFile } from '../format/version-file.ts';
import { FILE_CLASS, type Placement } from '../placement.ts';
import { listVersions } from '../read/history.ts';
import { bodyBehind, readVersionBody } from '../read/load.ts';
import { readCopy } from '../read/read-copy.ts';
import { putHints } from '../write/hints.ts';
import type { Problem, ProblemKind } from './report.ts';

export interface MendOptions {
  /** Puts right what it finds. Otherwise it only looks. */
  readonly repair?: boolean;
  /** Reads every copy, to check its checksum. Otherwise a listing is trusted. */
  readonly deep?: boolean;
  /** A bucket to copy from, even if it is no replica of the class. */
  readonly source?: Bucket;
}

/** Compares one object's copies with `head`, which the primary holds, and gives the differences. */
export async function mend(context: BucketContext, head: StoredObject, options: MendOptions): Promise<Problem[]> {
  const placement = context.placements.of(head.className);
  if (placement.mode === 'alone') return [];
  const problems = await new Mender(context, placement, head, options).run();
  if (problems.every(({ kind, repaired }) => repaired || kind === 'unreachable')) return problems;
  // What looks like a difference may be a write that came while we looked.
  const [now] = await readHeads(context, [head]);
  return now && now.version !== head.version ? new Mender(context, placement, now, options).run() : problems;
}

class Mender {
  readonly #context: BucketContext;
  readonly #placement: Placement;
  readonly #head: StoredObject;
  readonly #options: MendOptions;
  readonly #problems: Problem[] = [];
  readonly #holdings = new Map<Bucket, string[]>();

  constructor(context: BucketContext, placement: Placement, head: StoredObject, options: MendOptions) {
    this.#context = context;
    this.#placement = placement;
    this.#head = head;
    this.#options = options;
  }

  async run(): Promise<Problem[]> {
    const head = this.#head;
    const { root } = this.#placement;
    const { source } = this.#options;
    const replicas = bucketsOf(this.#context, this.#placement);
    await this.#inEach(source && !replicas.includes(source) ? [source, ...replicas] : replicas, async (bucket) => {
      this.#holdings.set(bucket, await listVersions(bucket, root, head));
    });
    if (this.#holdings.size === 0) return this.#problems;
    const body = bodyBehind(this.#context, head);
    const readers = { ...this.#context, buckets: [...this.#holdings.keys()] };
    const current = body ? await readVersionBody(readers, head, body) : await toVersionFile(root, head);
    if (!current) {
      this.#note('lost', undefined, `no bucket that answers has a sound copy of version ${head.version}`);
      return this.#problems;
    }
    await this.#inEach(
      replicas.filter((bucket) => this.#holdings.has(bucket)),
      async (bucket) => {
        if (head.className === FILE_CLASS) await this.#mendParts(bucket);
        if (this.#placement.mode === 'home') await this.#mendHints(bucket, current.content, body?.intent);
        await this.#mendVersions(bucket, current);
      },
    );
    return this.#problems;
  }

  async #mendVersions(bucket: Bucket, current: VersionFile): Promise<void> {
    const { version } = this.#head;
    const held = this.#holdings.get(bucket) ?? [];
    const known = [...new Set([current.key, ...[...this.#holdings.values()].flat()])];
    const oldest = oldestKept(known, version, this.#placement.maxVersions);
    const asPart = (key: string): FilePart => ({
      key,
      read: async (bytes) => (await readVersionFile(bytes, key))?.bytes,
    });

    // The current version goes first, so that a bucket which is cut off halfway is no staler than it need be.
    await this.#ensure(bucket, held, asPart(current.key), current.bytes);
    for (const key of known.filter((each) => leadingNumber(each) >= oldest && leadingNumber(each) < version)) {
      if (held.includes(key)) await this.#ensure(bucket, held, asPart(key));
      else if (this.#options.repair) await this.#copy(bucket, asPart(key));
    }
    const purged = Math.max(
      0,
      ...known
        .filter(isStubKey)
        .map(leadingNumber)
        .filter((at) => at <= version),
    );
    for (const key of held) {
      const at = leadingNumber(key);
      if (at > version) this.#note('ahead', bucket, key);
      else if (at < purged) await this.#drop(bucket, key);
    }
  }

  async #mendHints(bucket: Bucket, object: StoredObject, intent: string | undefined): Promise<void> {
    const name = hintName(object.version, intent);
    for (const folder of await hintFolders(this.#placement, object)) {
      if ((await listKeys(bucket, folder)).some((key) => isHintOf(this.#head, key))) continue;
      if (this.#options.repair) await putHints(bucket, [folder], name, object.id);
      this.#note('missing', bucket, folder + name, this.#options.repair);
    }
  }

  async #mendParts(bucket: Bucket): Promise<void> {
    const parts = await partsOf(this.#placement.root, this.#head);
    const held = await listKeys(bucket, await fileFolder(this.#placement.root, this.#head.id));
    for (const part of parts) await this.#ensure(bucket, held, part);
    for (const key of held) {
      // An upload for a later version may be under way.
      const isDead = leadingNumber(key) <= this.#head.version && !parts.some((part) => part.key === key);
      if (isDead) await this.#drop(bucket, key);
    }
  }

  async #ensure(bucket: Bucket, held: readonly string[], part: FilePart, sound?: Bytes): Promise<void> {
    const isHeld = held.includes(part.key);
    if (isHeld) {
      const bytes = this.#options.deep ? await bucket.get(part.key) : undefined;
      // What was listed and is now gone has been pruned by a writer.
      if (!bytes || (await part.read(bytes))) return;
    }
    const isRepaired = this.#options.repair && (await this.#copy(bucket, part, sound));
    this.#note(isHeld ? 'damaged' : 'missing', bucket, part.key, isRepaired);
  }

  async #copy(bucket: Bucket, part: FilePart, sound?: Bytes): Promise<boolean> {
    const others = [...this.#holdings.keys()].filter((other) => other !== bucket);
    const bytes = sound ?? (await readCopy(this.#context, others, part));
    if (bytes) await bucket.put(part.key, bytes);
    return bytes !== undefined;
  }

  async #drop(bucket: Bucket, key: string): Promise<void> {
    if (this.#options.repair) await bucket.delete(key);
    this.#note('leftover', bucket, key, this.#options.repair);
  }

  async #inEach(buckets: readonly Bucket[], work: (bucket: Bucket) => Promise<void>): Promise<void> {
    const guarded = (bucket: Bucket): Promise<void> =>
      work(bucket).catch((error) => {
        if (error instanceof ConfigError) throw error;
        this.#note('unreachable', bucket, messageOf(error));
      });
    await Promise.all(buckets.map(guarded));
  }

  #note(kind: ProblemKind, bucket: Bucket | undefined, detail: string, repaired = false): void {
    const { className, id } = this.#head;
    this.#problems.push({ kind, bucket: bucket?.name, className, id, detail, ...(repaired && { repaired }) });
  }
}
