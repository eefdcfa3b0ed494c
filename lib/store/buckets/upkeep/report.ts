import { ConfigError, messageOf } from '../../../base/errors.ts';

/**
 * - `missing`: the bucket lacks the current version, an index entry of it, or a part of a file.
 * - `damaged`: what it holds fails its checksum.
 * - `leftover`: it holds versions from before a purge, or parts of a file that is gone.
 * - `ahead`: it holds an object or a version that the database does not know, as when that has lost data.
 * - `lost`: no bucket gave a sound copy.
 * - `conflict`: restore found the object at odds with another one, or with a second history of itself.
 * - `unreachable`: the bucket did not answer.
 */
export type ProblemKind = 'missing' | 'damaged' | 'leftover' | 'ahead' | 'lost' | 'conflict' | 'unreachable';

export interface Problem {
  readonly kind: ProblemKind;
  readonly bucket?: string;
  readonly className?: string;
  readonly id?: string;
  /** The key concerned, or a sentence. */
  readonly detail: string;
  readonly repaired?: boolean;
}

/** One slice of a verify or a restore. */
export interface Progress {
  /** Pass it back for the next slice. Absent when the work is done. */
  readonly cursor?: string;
  readonly counts: Readonly<Record<string, number>>;
  readonly problems: readonly Problem[];
}

/** Collects what a slice did and found. */
export class UpkeepReport {
  readonly counts: Record<string, number> = {};
  readonly problems: Problem[] = [];

  count(what: string, amount = 1): void {
    if (amount > 0) this.counts[what] = (this.counts[what] ?? 0) + amount;
  }

  /** A bucket that is down is reported once, not for each object. */
  add(problems: readonly Problem[]): void {
    for (const problem of problems) {
      const { kind, bucket, detail } = problem;
      if (kind !== 'unreachable') this.problems.push(problem);
      else if (!this.problems.some((known) => known.kind === kind && known.bucket === bucket)) {
        this.problems.push({ kind, bucket, detail });
      }
    }
  }

  /** Notes that a bucket failed. A later format is no outage, and is thrown on. */
  unreachable({ name }: { readonly name: string }, error: unknown): undefined {
    if (error instanceof ConfigError) throw error;
    this.add([{ kind: 'unreachable', bucket: name, detail: messageOf(error) }]);
  }

  progress(cursor: string | undefined): Progress {
    return { cursor, counts: this.counts, problems: this.problems };
  }
}

/** Whether repair has done all that it ever can. It never touches what is `ahead`. */
export function isMended(problems: readonly Problem[]): boolean {
  return problems.every(({ kind, repaired }) => repaired || kind === 'ahead');
}
