import { hash, randomUUID } from 'node:crypto';
import type { Blobs } from '../storage/blobs.ts';
import type { Ledger } from '../storage/ledger.ts';
import type { Dialect } from './dialects.ts';

export interface Version {
  readonly id: string;
  readonly modified: number;
  /** Absent from a delete marker. */
  readonly content?: { readonly etag: string; readonly size: number; readonly headers: Record<string, string> };
}

/** A key with its versions, the newest first. */
export interface StoredObject {
  readonly key: string;
  readonly versions: readonly Version[];
}

export interface Storage {
  readonly dialect: Dialect;
  readonly ledger: Ledger;
  readonly blobs: Blobs;
  readonly now: () => number;
}

const BUCKET_PREFIX = 'bucket/';
export const OBJECT_PREFIX = 'object/';

/** A form of a key that sorts as its UTF-8 bytes do. */
const sortable = (key: string): string => Buffer.from(key).toString('latin1');

export class Bucket {
  readonly name: string;
  readonly dialect: Dialect;
  readonly #storage: Storage;
  readonly #prefix: string;

  constructor(storage: Storage, name: string) {
    this.name = name;
    this.dialect = storage.dialect;
    this.#storage = storage;
    this.#prefix = `${OBJECT_PREFIX}${name}/`;
  }

  get exists(): boolean {
    return this.#storage.ledger.get(BUCKET_PREFIX + this.name) !== undefined;
  }

  set exists(exists: boolean) {
    const { ledger } = this.#storage;
    ledger.atomically(() => ledger.set(BUCKET_PREFIX + this.name, exists || undefined));
  }

  versions(key: string): readonly Version[] {
    return this.#storage.ledger.get<StoredObject>(this.#prefix + sortable(key))?.versions ?? [];
  }

  body({ id }: Version): Buffer {
    return this.#storage.blobs.get(id) ?? Buffer.alloc(0);
  }

  /** The objects whose keys start with `prefix` and are not before `from`, in order. */
  *objects(prefix = '', from = ''): Generator<StoredObject> {
    const range = { gte: [sortable(prefix), sortable(from)].sort()[1], lt: `${sortable(prefix)}\uffff` };
    for (const [, object] of this.#storage.ledger.entries<StoredObject>(this.#prefix, range)) yield object;
  }

  put(key: string, body: Buffer, headers: Record<string, string>): Version {
    const version = this.#newVersion({ etag: `"${hash('md5', body)}"`, size: body.length, headers });
    this.#storage.blobs.set(version.id, body);
    this.#keep(key, [version, ...(this.dialect.keepsVersions ? this.versions(key) : [])]);
    return version;
  }

  /** Deletes one version for good. Without an id, a versioned bucket only hides the key, behind the marker returned. */
  delete(key: string, versionId?: string): Version | undefined {
    const versions = this.versions(key);
    if (!this.dialect.keepsVersions) {
      this.#keep(key, []);
      return undefined;
    }
    if (versionId === undefined) {
      const marker = this.#newVersion();
      this.#keep(key, [marker, ...versions]);
      return marker;
    }
    const others = versions.filter(({ id }) => id !== versionId);
    this.#keep(key, others);
    return versions.find(({ id }) => id === versionId);
  }

  #newVersion(content?: Version['content']): Version {
    return { id: randomUUID(), modified: this.#storage.now(), content };
  }

  #keep(key: string, versions: readonly Version[]): void {
    const { ledger, blobs } = this.#storage;
    const dropped = this.versions(key).filter((version) => !versions.includes(version));
    const object = versions.length > 0 ? { key, versions } : undefined;
    ledger.atomically(() => ledger.set(this.#prefix + sortable(key), object));
    for (const { id } of dropped) blobs.delete(id);
  }
}
