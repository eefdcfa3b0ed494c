import type { Bytes } from '../../base/bytes.ts';
import { inParallel, slices } from '../../base/parallel.ts';
import { LIST_PAGE } from './limits.ts';

/**
 * The port to one place that holds bytes under keys. Nothing in it is conditional, because B2 has no conditions.
 * Keys are ASCII letters, digits and `._~-`, in segments joined by `/`. A call that fails may still have taken effect.
 */
export interface Bucket {
  /** What `replicas` and `selvedge restore --from` call it. */
  readonly name: string;
  get(key: string): Promise<Bytes | undefined>;
  /** A reader sees all of `bytes` or none. */
  put(key: string, bytes: Bytes): Promise<void>;
  /** A key that is not there is not an error. */
  delete(key: string): Promise<void>;
  /** Deletes up to 1,000 keys in fewer calls than one each. */
  deleteMany?(keys: readonly string[]): Promise<void>;
  /** Up to `limit` keys under `folder`, which ends in `/`, at any depth, in order, from the first past `after`. */
  list(folder: string, options: ListOptions): Promise<KeyPage>;
}

export interface ListOptions {
  readonly after?: string;
  readonly limit: number;
  /** Asks for `details` too. A bucket may leave them out, and upkeep then reads the files instead. */
  readonly detailed?: boolean;
}

export interface KeyPage {
  readonly keys: readonly string[];
  /** More keys follow. `keys` is then not empty. */
  readonly more: boolean;
  readonly details?: ReadonlyMap<string, KeyDetails>;
}

export interface KeyDetails {
  /** When the bucket took it. */
  readonly time?: number;
  /** A digest of the bytes, such as an ETag. Where two buckets give the same, they hold the same. */
  readonly digest?: string;
}

/** Every key under `folder`, or those past `after`. */
export async function listKeys(bucket: Bucket, folder: string, after?: string): Promise<string[]> {
  const keys: string[] = [];
  for (let more = true; more; ) {
    const page = await bucket.list(folder, { after: keys.at(-1) ?? after, limit: LIST_PAGE });
    keys.push(...page.keys);
    more = page.more;
  }
  return keys;
}

export async function deleteKeys(bucket: Bucket, keys: readonly string[]): Promise<void> {
  if (bucket.deleteMany && keys.length > 1) for (const slice of slices(keys, LIST_PAGE)) await bucket.deleteMany(slice);
  else await inParallel(keys, (key) => bucket.delete(key));
}
