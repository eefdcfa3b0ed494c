import type { Bucket } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { MAX_SHARED_INTENT } from '../limits.ts';
import type { Placement } from '../placement.ts';
import { Fanout } from './fanout.ts';
import type { BucketStep } from './plan.ts';
import { stage } from './stage.ts';

/** Turns of the microtask queue for which an intent waits for another commit. No I/O can come between them. */
const QUIET_TURNS = 16;

/** The intents that have not gone out yet, by the buckets that they are for. */
const gathering = new WeakMap<BucketContext, Map<string, Intent>>();

/** One commit's request for an intent. */
export interface Announcement {
  readonly key: string;
  readonly placements: readonly Placement[];
  readonly steps: readonly BucketStep[];
  /** For a caller that has already written something which the same buckets must hold. */
  readonly begun?: Fanout | undefined;
}

/** The note that goes out before the primary is asked. Commits that start together share one, and nothing else. */
export class Intent {
  readonly key: string;
  readonly fanout: Fanout;
  /** Whether enough buckets have taken it. */
  readonly isStaged: Promise<boolean>;
  readonly #commits: (readonly BucketStep[])[];
  readonly #releases = new Map<Bucket, number>();

  static for(context: BucketContext, announcement: Announcement): Intent {
    const { placements, steps, begun } = announcement;
    // A head names the intent that holds its object, so that one is its own.
    if (begun || steps.length === 0 || steps.some(({ decided }) => decided)) return new Intent(context, announcement);
    const open = gathering.get(context) ?? new Map<string, Intent>();
    gathering.set(context, open);
    const terms = placements.map(({ root, replicas, minWrites, passesOver }) => [
      root,
      replicas,
      minWrites,
      passesOver,
    ]);
    const kind = [...new Set(terms.map(String))].join(' ');
    const joined = open.get(kind);
    if (joined && joined.#commits.length < MAX_SHARED_INTENT) {
      joined.#commits.push(steps);
      return joined;
    }
    const intent: Intent = new Intent(context, announcement, () => open.get(kind) === intent && open.delete(kind));
    open.set(kind, intent);
    return intent;
  }

  private constructor(context: BucketContext, { key, placements, steps, begun }: Announcement, close?: () => void) {
    this.key = key;
    this.fanout = begun ?? new Fanout(context, placements);
    this.#commits = [steps];
    this.isStaged = this.#send(close);
  }

  /** Says that one commit needs it in `bucket` no more. The last to say so deletes it. */
  async release(bucket: Bucket): Promise<void> {
    const releases = (this.#releases.get(bucket) ?? 0) + 1;
    this.#releases.set(bucket, releases);
    if (releases === this.#commits.length) await bucket.delete(this.key);
  }

  async #send(close: (() => void) | undefined): Promise<boolean> {
    for (let quiet = 0; close && quiet < QUIET_TURNS; ) {
      const before = this.#commits.length;
      await undefined;
      quiet = this.#commits.length === before ? quiet + 1 : 0;
    }
    close?.();
    return this.fanout.step((bucket) => stage(bucket, this.key, this.#commits.flat()));
  }
}
