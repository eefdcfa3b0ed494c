import type { Bytes } from '../../../base/bytes.ts';
import { ConfigError, SelvedgeError, UnavailableError, UnknownOutcomeError } from '../../../base/errors.ts';
import { randomId } from '../../../base/id.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import type { Write } from '../../store.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, inBackground, readHeads } from '../context.ts';
import { seal } from '../format/envelope.ts';
import { type FileEntry, type FilePart, fileFolder, partKey, partsOf } from '../format/file-entry.ts';
import { newNoteKey } from '../format/note.ts';
import { shortHash, sortable } from '../format/segment.ts';
import { WRITE_DEADLINE_MS } from '../limits.ts';
import { FILE_CLASS, type Placement } from '../placement.ts';
import { readCopy } from '../read/read-copy.ts';
import { mend } from '../upkeep/mend.ts';
import { commit } from '../write/commit.ts';
import { Fanout } from '../write/fanout.ts';
import { type FileContent, splitIntoParts } from './parts.ts';

export interface FileInfo extends Pick<FileEntry, 'metadata' | 'tags'> {
  readonly name: string;
  readonly contentType: string;
  readonly size: number;
  /** The same for the same bytes, so it serves as an ETag. */
  readonly checksum: string;
  readonly mtime: number;
}

export interface BucketFile extends FileInfo {
  /** Each part is checked before any of it is given out. */
  readonly body: ReadableStream<Bytes>;
}

/** Files by name, in the default replicas and under the same invariants as objects. */
export class BucketFiles {
  readonly #context: BucketContext;

  constructor(context: BucketContext) {
    this.#context = context;
  }

  /** Stores a file, or replaces it. Of two at once under one name, the later to finish is refused. */
  async put(
    name: string,
    content: FileContent,
    options: Partial<Pick<FileEntry, 'contentType' | 'metadata' | 'tags'>> = {},
  ): Promise<FileInfo> {
    const { contentType = 'application/octet-stream', metadata, tags } = options;
    const context = this.#context;
    const { root, mode } = this.#placement;
    if (mode === 'alone') throw new ConfigError('Files are kept in the buckets, and none is configured.');
    const ref = { className: FILE_CLASS, id: name };
    const [before] = await readHeads(context, [ref]);
    const started = context.now();
    const upload = `${sortable((before?.version ?? 0) + 1)}-${randomId(12)}`;
    const folder = await fileFolder(root, name);
    const intent = newNoteKey(root, 'intents', started);
    const fanout = new Fanout(context, [this.#placement]);
    const putEverywhere = async (key: string, bytes: Bytes): Promise<void> => {
      if (!(await fanout.step((bucket) => bucket.put(key, bytes)))) {
        const failed = fanout.missed.join(' and ');
        throw new UnavailableError(`File ${name} was refused: ${failed} failed, which leaves too few copies.`);
      }
      if (context.now() - started >= WRITE_DEADLINE_MS) {
        throw new UnavailableError(`File ${name} was refused: it took too long to arrive.`);
      }
    };

    let write: Write | undefined;
    try {
      await putEverywhere(intent, (await seal([{ ...ref, upload: folder + upload }])).bytes);
      const parts: string[] = [];
      let size = 0;
      for await (const part of splitIntoParts(name, content)) {
        await putEverywhere(partKey(folder, upload, parts.length), part);
        parts.push(await shortHash(part));
        size += part.length;
      }
      const data: FileEntry = {
        contentType,
        size,
        upload,
        parts,
        ...(metadata && { metadata }),
        ...(tags && { tags }),
      };
      const version = (before?.version ?? 0) + 1;
      const mtime = Math.max(context.now(), (before?.mtime ?? 0) + 1);
      const object = { ...ref, version, ctime: mtime, mtime, data };
      write = { kind: 'copy', ...ref, object, ifVersion: version - 1 };
      await commit(context, [write], fanout);
      inBackground(context, 'replica.tidy-failed', this.#finishUpload(fanout, intent, before && object));
      return await infoOf(object);
    } catch (error) {
      const isRefused = !write || (error instanceof SelvedgeError && !(error instanceof UnknownOutcomeError));
      if (isRefused) inBackground(context, 'replica.tidy-failed', this.#undoUpload(fanout, intent, folder, upload));
      throw error;
    }
  }

  async get(name: string): Promise<BucketFile | undefined> {
    const [entry] = await this.#context.primary.get([{ className: FILE_CLASS, id: name }]);
    if (!entry) return undefined;
    const parts = await partsOf(this.#placement.root, entry);
    const readNext = (): Promise<Bytes> | undefined => {
      const part = parts.shift();
      return part && this.#readPart(name, part);
    };
    // The first part is read now, so that an outage is an error and not a response cut short.
    let first = await readNext();
    const pull = async (controller: ReadableStreamDefaultController<Bytes>): Promise<void> => {
      const bytes = first ?? (await readNext());
      first = undefined;
      if (bytes) controller.enqueue(bytes);
      if (parts.length === 0) controller.close();
    };
    return { ...(await infoOf(entry)), body: new ReadableStream({ pull }, { highWaterMark: 0 }) };
  }

  /** Says whether there was such a file. */
  async delete(name: string): Promise<boolean> {
    const ref = { className: FILE_CLASS, id: name };
    const [entry] = await this.#context.primary.get([ref]);
    if (!entry) return false;
    for (const tombstone of await commit(this.#context, [{ kind: 'remove', ...ref, ifVersion: entry.version }])) {
      const buckets = this.#context.buckets.filter(({ name }) => !this.#context.outages.has(name));
      inBackground(
        this.#context,
        'replica.tidy-failed',
        mend({ ...this.#context, buckets }, tombstone, { repair: true }),
      );
    }
    return true;
  }

  get #placement(): Placement {
    return this.#context.placements.of(FILE_CLASS);
  }

  async #readPart(name: string, part: FilePart): Promise<Bytes> {
    const bytes = await readCopy(this.#context, bucketsOf(this.#context, this.#placement), {
      ...part,
      repair: (bucket, sound) => bucket.put(part.key, sound),
    });
    if (!bytes) throw new UnavailableError(`File ${name} cannot be read: no bucket gave a sound copy.`);
    return bytes;
  }

  /** `replacing` is the new entry, if an older one has left parts behind. */
  async #finishUpload(fanout: Fanout, intent: string, replacing: StoredObject | undefined): Promise<void> {
    const survivors = await fanout.survivors();
    if (replacing) await mend({ ...this.#context, buckets: survivors }, replacing, { repair: true });
    await Promise.all(survivors.map((bucket) => bucket.delete(intent)));
  }

  async #undoUpload(fanout: Fanout, intent: string, folder: string, upload: string): Promise<void> {
    await fanout.survivors();
    const undo = async (bucket: Bucket): Promise<void> => {
      for (const key of await listKeys(bucket, folder)) if (key.startsWith(folder + upload)) await bucket.delete(key);
      await bucket.delete(intent);
    };
    await Promise.allSettled(fanout.buckets.filter((bucket) => !fanout.hasPassedOver(bucket)).map(undo));
  }
}

async function infoOf({ id, mtime, data }: StoredObject): Promise<FileInfo> {
  const { upload: _upload, parts, ...described } = data as FileEntry;
  return { ...described, name: id, checksum: await shortHash(parts.join()), mtime };
}
