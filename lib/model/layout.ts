import type { Path } from './path.ts';

export interface Index {
  /** Filtered paths first, the ordering path last. */
  readonly paths: readonly Path[];
  /** No two objects may agree on all the paths. Objects that lack one, or hold null there, are exempt. */
  readonly unique?: boolean;
}

/** What a Model tells a Store about keeping its class. A Store uses what applies to it; all enforce `unique`. */
export interface Layout {
  readonly indexes?: readonly Index[];
  /** Subtrees that get no index rows. They can still be queried, by reading. */
  readonly unindexed?: readonly Path[];
  /** Paths whose text is indexed by its words, for searches. */
  readonly words?: readonly Path[];
  /** Paths that are also indexed without their case and accents, for `caseless` orders. */
  readonly caseless?: readonly Path[];
  /** Keep each object as one item, with only the declared indexes: for classes that are written more than queried. */
  readonly compact?: boolean;
  /** The buckets that hold copies, by name. All of them if omitted. */
  readonly replicas?: readonly string[];
  /** How many buckets must take a write before it is acknowledged. 0 means all. */
  readonly minWrites?: number;
  /** Where `minWrites` is not given: whether a bucket that is down stops writes, or is passed over and caught up. */
  readonly bucketDown?: 'stop' | 'passOver';
  /** Acknowledge at once, and copy from the change log. */
  readonly backgroundCopy?: boolean;
  /** Where objects and indexes live. With `buckets`, DynamoDB only decides races. */
  readonly home?: 'dynamo' | 'buckets';
  readonly maxVersions?: number;
  /** Also keeps every version that was current within this time, such as `7d`. */
  readonly keepHistory?: string;
  readonly basePath?: string;
  /** Options for one kind of Store, named `store:option`. */
  readonly symbols?: readonly { readonly name: string; readonly value: unknown }[];
}
