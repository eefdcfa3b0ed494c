import type { Bytes } from '../../../base/bytes.ts';
import { ConfigError, messageOf } from '../../../base/errors.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { type Bucket, deleteKeys, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { type FilePart, fileFolder, partsOf } from '../format/file-entry.ts';
import { hintFolders, hintName, isHintOf } from '../format/hint.ts';
import { isPurgeStub } from '../format/purge-stub.ts';
import { leadingNumber } from '../format/segment.ts';
import { isStubKey, oldestKept, readVersionFile, toVersionFile, type VersionFile } from '../format/version-file.ts';
import { FILE_CLASS, type Placement } from '../placement.ts';
import { listVersions, recentFrom } from '../read/history.ts';
import { bodyBehind, readVersionBody } from '../read/load.ts';
import { readCopy } from '../read/read-copy.ts';
import { putHints } from '../write/hints.ts';
import type { Budget } from './budget.ts';
import type { Problem, ProblemKind } from './report.ts';
import type { Listing } from './survey.ts';

export interface MendOptions {
  /** Puts right what it finds. Otherwise it only looks. */
  readonly repair?: boolean;
  /** Reads every copy, to check its checksum. Otherwise a listing is trusted. */
  readonly deep?: boolean;
  /** What the buckets have just listed. A copy that has the same digest in two of them is not read, if `trusting`. */
  readonly listing?: Listing | undefined;
  readonly trusting?: boolean | undefined;
  /** A bucket to copy from, even if it is no replica of the class. */
  readonly source?: Bucket;
}

/** With a budget, what is left of it goes to copying history past `maxVersions`. */
type MendContext = BucketContext & Partial<Pick<Budget, 'left'>>;

/** Compares one object's copies with `head`, which the primary holds, and gives the differences. */
export async function mend(context: MendContext, head: StoredObject, options: MendOptions): Promise<Problem[]> {
  const placement = context.placements.of(head.className);
  if (placement.mode === 'alone') return [];
  const problems = await new Mender(context, placement, head, options).run();
  if (problems.every(({ kind, repaired }) => repaired || kind === 'unreachable')) return problems;
  // What looks like a difference may be a write that came while we looked.
  const [now] = await readHeads(context, [head]);
  if (!now || now.version === head.version) return problems;
  return new Mender(context, placement, now, { ...options, listing: undefined }).run();
}

class Mender {
  readonly #context: MendContext;
  readonly #placement: Placement;
  readonly #head: StoredObject;
  readonly #options: MendOptions;
  readonly #problems: Problem[] = [];
  readonly #holdings = new Map<Bucket, string[]>();

  constructor(context: MendContext, placement: Placement, head: StoredObject, options: MendOptions) {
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
      this.#holdings.set(bucket, await this.#list(bucket));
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

  async #list(bucket: Bucket): Promise<string[]> {
    const listed = this.#options.listing?.get(bucket.name);
    if (listed) return listed.map(({ key }) => key);
    const { root } = this.#placement;
    // What a purge has left behind may be of any age.
    const from = isPurgeStub(this.#head) ? 0 : recentFrom(this.#placement, this.#head);
    return listVersions(bucket, root, this.#head, from);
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
    for (const key of held) if (leadingNumber(key) > version) this.#note('ahead', bucket, key);
    const leftovers = held.filter((key) => leadingNumber(key) < purged);
    await this.#drop(bucket, leftovers);

    const from = Math.max(purged, recentFrom(this.#placement, this.#head));
    const older = known.filter(
      (key) => leadingNumber(key) >= from && leadingNumber(key) < oldest && !held.includes(key),
    );
    if (this.#options.repair && this.#placement.historyMs > 0) await this.#copyHistory(bucket, older.sort().reverse());
  }

  /** Stops at the first version that is older than the history kept, or it would bring back what was just pruned. */
  async #copyHistory(bucket: Bucket, newestFirst: readonly string[]): Promise<void> {
    const { left, now } = this.#context;
    for (const key of newestFirst) {
      if (!left || left() <= 0) return;
      const file = await readCopy(this.#context, this.#others(bucket), {
        key,
        read: (bytes) => readVersionFile(bytes, key),
      });
      if (file) await bucket.put(key, file.bytes);
      if (file && file.content.mtime < now() - this.#placement.historyMs) return;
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
    // An upload for a later version may be under way.
    const dead = held.filter(
      (key) => leadingNumber(key) <= this.#head.version && !parts.some((part) => part.key === key),
    );
    await this.#drop(bucket, dead);
  }

  async #ensure(bucket: Bucket, held: readonly string[], part: FilePart, sound?: Bytes): Promise<void> {
    const isHeld = held.includes(part.key);
    if (isHeld) {
      const bytes =
        this.#options.deep && !this.#isVouchedFor(bucket, part.key) ? await bucket.get(part.key) : undefined;
      // What was listed and is now gone has been pruned by a writer.
      if (!bytes || (await part.read(bytes))) return;
    }
    const isRepaired = this.#options.repair && (await this.#copy(bucket, part, sound));
    this.#note(isHeld ? 'damaged' : 'missing', bucket, part.key, isRepaired);
  }

  #isVouchedFor({ name }: Bucket, key: string): boolean {
    const { listing, trusting } = this.#options;
    if (!trusting || !listing) return false;
    const digestIn = (holder: string): string | undefined =>
      listing.get(holder)?.find((each) => each.key === key)?.digest;
    const own = digestIn(name);
    return own !== undefined && [...listing.keys()].some((other) => other !== name && digestIn(other) === own);
  }

  #others(bucket: Bucket): Bucket[] {
    return [...this.#holdings.keys()].filter((other) => other !== bucket);
  }

  async #copy(bucket: Bucket, part: FilePart, sound?: Bytes): Promise<boolean> {
    const bytes = sound ?? (await readCopy(this.#context, this.#others(bucket), part));
    if (bytes) await bucket.put(part.key, bytes);
    return bytes !== undefined;
  }

  async #drop(bucket: Bucket, keys: readonly string[]): Promise<void> {
    if (this.#options.repair) await deleteKeys(bucket, keys);
    for (const key of keys) this.#note('leftover', bucket, key, this.#options.repair);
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
