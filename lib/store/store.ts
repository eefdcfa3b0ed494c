import type { JsonObject } from '../base/json.ts';
import type { Layout } from '../model/layout.ts';
import type { Operation } from '../model/operation.ts';
import type { Path } from '../model/path.ts';
import type { Acl, Ref, StoredObject } from '../model/stored-object.ts';
import type { Query } from '../query/query.ts';
import type { Page } from '../query/run.ts';

/** The one port to storage. Every implementation passes the same contract suite. */
export interface Store {
  /** The objects in the order asked for, with `undefined` for those that do not exist. */
  get(refs: readonly Ref[], options?: ReadOptions): Promise<(StoredObject | undefined)[]>;
  find(query: Query): Promise<Page>;
  /** How many objects match, whatever the query's paging. */
  count(query: Query): Promise<number>;
  /** Applies all of `writes`, at most one for each object, or none. Returns the objects as they then are. */
  commit(writes: readonly Write[], options?: CommitOptions): Promise<StoredObject[]>;
  /** What was written to a class since `from`: a cursor from an earlier call, or a time. */
  changes(className: string, from: string | number): Promise<ChangePage>;
  /** Every class that has held an object. */
  classes(): Promise<string[]>;
  /** Declares how a class is kept. It does no I/O, and may be called again with a new layout. */
  define(className: string, layout: Layout): void;
  /** Does a slice of background work, such as sweeping or repair. Safe to run twice at once. */
  maintain?(slice: Slice): Promise<SliceReport>;
  /** The versions that are still kept, newest first. */
  history?(ref: Ref): Promise<StoredObject[]>;
  /**
   * One version, perhaps a tombstone, from as far back as any is kept. `undefined` if the object did not exist then,
   * has been purged since, or that version is gone.
   */
  versionAt?(ref: Ref, point: HistoryPoint): Promise<StoredObject | undefined>;
  /**
   * Calls `listener` whenever a class may have changed since this call, or with the error that ends the watch. Returns
   * the function that stops it.
   */
  watch?(className: string, listener: (error?: unknown) => void): () => void;
}

/** A version by its number, which is the cheaper way, or the last one whose `mtime` is not past `time`. */
export type HistoryPoint = { readonly version: number } | { readonly time: number };

export interface CommitOptions {
  /** Lets a server behind the Store know a repeat of this commit, and answer it as it did the first time. */
  readonly requestId?: string;
  /**
   * Throws to refuse a write to a class. `since` is when the Store began to hold the class, if it does. A Store that
   * cannot lose its data need not ask.
   */
  readonly admit?: (className: string, since: number | undefined) => Promise<void>;
}

export interface ReadOptions {
  /** The subtrees to return. All if omitted. */
  readonly keys?: readonly Path[];
  /** Return tombstones too. */
  readonly removed?: boolean;
}

/** One change to one object. A commit is a list of these. */
export type Write = Create | Update | Remove | Purge | Copy;

interface Conditional extends Ref {
  /** Fails with a SyncError unless the object is at this version. Without it, a Store retries until it wins. */
  readonly ifVersion?: number;
  /**
   * Sees the very version that the write would replace, before anything else is checked, and throws to refuse. It runs
   * once for each attempt. A Store in front of another server leaves this and `verify` to that server.
   */
  readonly guard?: (before: StoredObject) => void;
  /**
   * All that the checks and the caller need besides the paths written, so that a Store may skip the rest. Of an array
   * that no key names, only the elements written are sure to be right.
   */
  readonly keys?: readonly Path[];
  /** What this Store has just returned for the object, which may save it a read. */
  readonly base?: StoredObject | undefined;
}

/** Fails with a DuplicateError if the id is in use. A tombstone's id is free again, and its version carries on. */
export interface Create extends Ref {
  readonly kind: 'create';
  readonly data: JsonObject;
  readonly acl?: Acl;
  /** For imports. Now if omitted. */
  readonly ctime?: number;
  readonly mtime?: number;
}

export interface Update extends Conditional {
  readonly kind: 'update';
  readonly operations: readonly Operation[];
  /** `null` makes the object public. Unchanged if omitted. */
  readonly acl?: Acl | null;
  /** Like `guard`, but sees the result. */
  readonly verify?: (after: StoredObject) => void;
  /** Brings the data into its Model's shape, before the operations and again after them. */
  readonly reshape?: (object: StoredObject) => JsonObject;
}

/** Leaves a tombstone. */
export interface Remove extends Conditional {
  readonly kind: 'remove';
}

/** Erases a tombstone, and returns it one last time. */
export interface Purge extends Ref {
  readonly kind: 'purge';
  /** Erases the object even if it has not been removed. It is for records that nobody follows: live queries are not told. */
  readonly outright?: boolean;
}

/** Stores a version that was decided elsewhere, exactly as it is. For layers, replicas and restores. */
export interface Copy extends Ref {
  readonly kind: 'copy';
  readonly object: StoredObject;
  /** The version it must replace, tombstones included; 0 for none. Unconditional if omitted. */
  readonly ifVersion?: number;
  /** What this Store returned for that version, which may save it a read. */
  readonly base?: StoredObject;
}

/** One write, as the change log tells of it. */
export interface Change extends Ref {
  readonly kind: 'create' | 'update' | 'remove' | 'purge';
  readonly version: number;
  /** When the Store took the write, which for a copy is later than the object's `mtime`. */
  readonly time: number;
  /** The earlier date that a new object came with, as in an import. */
  readonly dated?: number;
  /** The ACL before and after, so that a reader can be told of access lost without learning of others' objects. */
  readonly acl?: Acl;
  readonly previousAcl?: Acl;
}

/** One page of a class's change log. */
export interface ChangePage {
  /** Oldest first. No change is missed, but one may come twice. */
  readonly changes: readonly Change[];
  readonly cursor: string;
  /** More changes are ready now. */
  readonly more: boolean;
  /** The log no longer reaches back to `from`, so changes are missing: read the class afresh. */
  readonly truncated?: boolean;
}

/** The most that one run of background work may do. Counted, not timed, because a Worker's clock stands still. */
export interface Slice {
  readonly requests: number;
  /** Ends the slice early, as if its requests had run out. Slow services would otherwise outlast Lambda's timeout. */
  readonly signal?: AbortSignal | undefined;
}

export interface SliceReport {
  /** Nothing is left for the next slice. */
  readonly done: boolean;
  /** What was done, for the log. */
  readonly counts: Readonly<Record<string, number>>;
}
