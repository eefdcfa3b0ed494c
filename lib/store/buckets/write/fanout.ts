import { messageOf } from '../../../base/errors.ts';
import { within } from '../../../base/within.ts';
import type { Bucket } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { PASS_OVER_MS } from '../limits.ts';
import type { Placement } from '../placement.ts';
import { resolvable } from '../resolvable.ts';

/** Takes buckets through the steps of one write, side by side and each at its own pace. One that fails drops out. */
export class Fanout {
  readonly buckets: readonly Bucket[];
  /** Some were left out unasked, for having failed an earlier write. */
  readonly hasSkipped: boolean = false;
  readonly #context: BucketContext;
  readonly #placements: readonly Placement[];
  readonly #progress = new Map<Bucket, Promise<void>>();
  readonly #failed = new Set<string>();
  /** Those that a write waits for past `minWrites`, but not for long. */
  readonly #passable: readonly Bucket[];

  /** With `earlier`, it goes on from where that one is. */
  constructor(context: BucketContext, placements: readonly Placement[], earlier?: Fanout) {
    this.#context = context;
    this.#placements = [...new Set(placements)];
    const replicasOf = (some: readonly Placement[]): Bucket[] =>
      context.buckets.filter(({ name }) => some.some(({ replicas }) => replicas.includes(name)));
    this.buckets = replicasOf(this.#placements);
    this.#passable = replicasOf(this.#placements.filter(({ passesOver }) => passesOver));
    if (earlier) {
      for (const name of earlier.#failed) this.#failed.add(name);
      const inherit = async (bucket: Bucket, progress: Promise<void>): Promise<void> => {
        await progress;
        if (earlier.#failed.has(bucket.name)) this.#failed.add(bucket.name);
      };
      for (const [bucket, progress] of earlier.#progress) this.#progress.set(bucket, inherit(bucket, progress));
      return;
    }
    const { outages, now } = context;
    if (!this.#suffice((name) => !outages.has(name))) return;
    for (const { name } of this.#passable) {
      if (outages.has(name) && !outages.takeTrial(name, now())) this.#failed.add(name);
    }
    this.hasSkipped = this.#failed.size > 0;
  }

  /** True once every class has `minWrites` buckets through this step, false as soon as one cannot have. */
  async step(work: (bucket: Bucket) => Promise<void>): Promise<boolean> {
    const { now, outages } = this.#context;
    const started = now();
    const { promise, resolve } = resolvable<boolean>();
    const through = new Set<string>();
    const judge = (): void => {
      if (this.#suffice((name) => through.has(name))) resolve(true);
      else if (!this.#suffice((name) => through.has(name) || !this.#failed.has(name))) resolve(false);
    };
    const advance = async (bucket: Bucket, earlier: Promise<void> | undefined): Promise<void> => {
      await earlier;
      try {
        if (this.#failed.has(bucket.name)) return;
        await work(bucket);
        through.add(bucket.name);
        if (!this.#failed.has(bucket.name)) outages.end(bucket.name);
      } catch (error) {
        this.#drop(bucket, error, started);
      } finally {
        judge();
      }
    };
    for (const bucket of this.buckets) this.#progress.set(bucket, advance(bucket, this.#progress.get(bucket)));
    judge();
    if (!(await promise)) return false;
    // One that is on trial holds nobody up.
    const awaited = this.#passable.filter(({ name }) => !through.has(name) && !outages.has(name));
    await this.#waitBriefly(awaited, now() - started);
    return true;
  }

  /** Waits for the slow ones, and gives the buckets that came through every step. */
  async survivors(): Promise<Bucket[]> {
    await this.#waitBriefly(this.#passable, 0);
    await Promise.all(this.#working.map((bucket) => this.#progress.get(bucket)));
    return this.#working;
  }

  /** The buckets that have dropped out. The reasons are in the log only, as errors reach the app's visitors. */
  get missed(): string[] {
    return this.buckets.map(({ name }) => name).filter((name) => this.#failed.has(name));
  }

  /** Such a bucket is not asked again, even to clean up, as it may hang. */
  hasPassedOver(bucket: Bucket): boolean {
    return this.#passable.includes(bucket) && this.#failed.has(bucket.name);
  }

  get #working(): Bucket[] {
    return this.buckets.filter(({ name }) => !this.#failed.has(name));
  }

  /** A step that took the fastest bucket long, as a large one does, may take the others longer. */
  async #waitBriefly(buckets: readonly Bucket[], fastestMs: number): Promise<void> {
    const started = this.#context.now();
    const wait = async (bucket: Bucket): Promise<void> => {
      const progress = this.#progress.get(bucket);
      if (!progress || this.#failed.has(bucket.name)) return;
      await within(PASS_OVER_MS + 2 * fastestMs, progress).catch((error) => this.#drop(bucket, error, started));
    };
    await Promise.all(buckets.map(wait));
  }

  #drop({ name }: Bucket, error: unknown, started: number): void {
    if (this.#failed.has(name)) return;
    const { now, outages, log } = this.#context;
    this.#failed.add(name);
    outages.begin(name, now(), now() - started);
    log('warn', 'replica.write-failed', { bucket: name, error: messageOf(error) });
  }

  #suffice(counts: (name: string) => boolean): boolean {
    return this.#placements.every(({ replicas, minWrites }) => replicas.filter(counts).length >= minWrites);
  }
}
