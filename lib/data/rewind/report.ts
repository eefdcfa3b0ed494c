/** What a rewind does to one object. */
export interface RewindChange {
  readonly className: string;
  readonly id: string;
  /** `link` and `unlink` are about one member of the relation in `fields`. */
  readonly action: 'revert' | 'bring back' | 'remove' | 'link' | 'unlink';
  /** The fields that differ, with `ACL` among them. */
  readonly fields: readonly string[];
}

/** An object that a rewind does not put back. */
export interface RewindProblem {
  /**
   * - `lost`: its version of that time is no longer kept.
   * - `purged`: it was erased for good.
   * - `conflict`: that version cannot be stored today, as when another object holds its unique value.
   * - `kept`: it was written after the rewind began, and that write stands.
   */
  readonly kind: 'lost' | 'purged' | 'conflict' | 'kept';
  readonly className: string;
  readonly id: string;
  readonly detail: string;
}

/** One slice of a rewind. */
export interface RewindProgress {
  /** The instant gone back to, in ISO 8601. Give this and `until` to the run that follows a preview. */
  readonly to: string;
  /** What was written after this instant is left alone. */
  readonly until: string;
  /** A rewind to this instant undoes this one. */
  readonly began: string;
  /** Pass it back for the next slice. Absent when the work is done. */
  readonly cursor?: string | undefined;
  /** How many of `changes` there are, by action. */
  readonly counts: Readonly<Record<string, number>>;
  readonly changes: readonly RewindChange[];
  /** A later slice may name an object again. */
  readonly problems: readonly RewindProblem[];
}
