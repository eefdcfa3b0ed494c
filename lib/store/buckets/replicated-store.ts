import type { Defer, Log } from '../../base/host.ts';
import { inParallel } from '../../base/parallel.ts';
import type { Layout } from '../../model/layout.ts';
import { type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import type { PatternEngine } from '../../query/pattern.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { checkDistinct } from '../apply-write.ts';
import type { ChangePage, HistoryPoint, ReadOptions, Slice, SliceReport, Store, Write } from '../store.ts';
import type { Bucket } from './bucket.ts';
import type { BucketContext } from './context.ts';
import { BucketFiles } from './files/files.ts';
import { BODY_FIELD } from './format/head.ts';
import { namePurge, unlessPurged, withoutStubs } from './format/purge-stub.ts';
import { FILE_CLASS, Placements, STATE_CLASS } from './placement.ts';
import { countAtHome, findAtHome } from './read/find-at-home.ts';
import { history } from './read/history.ts';
import { load } from './read/load.ts';
import { RecentVersions } from './read/recent-versions.ts';
import { versionAt } from './read/version-at.ts';
import { budgeted, checkRequests } from './upkeep/budget.ts';
import { startAfresh, writeGate } from './upkeep/gate.ts';
import { markIfEmpty } from './upkeep/index-marks.ts';
import { maintain } from './upkeep/maintain.ts';
import { type Progress, UpkeepReport } from './upkeep/report.ts';
import { type RestoreOptions, restore } from './upkeep/restore.ts';
import { commitRestored, isRestored } from './upkeep/revive.ts';
import { type ReplicationStatus, status } from './upkeep/status.ts';
import { type VerifyOptions, verify } from './upkeep/verify.ts';
import { commit } from './write/commit.ts';
import { Outages } from './write/outages.ts';
import { isDecidedHere } from './write/plan.ts';
import { Turns } from './write/turns.ts';

export interface ReplicationOptions {
  /** The referee of every race, and the home of every class that does not say otherwise. */
  readonly primary: Store;
  readonly buckets: readonly Bucket[];
  /** For what a class's own Layout leaves unsaid. By default, every class is copied to every bucket. */
  readonly layout?: Omit<Layout, 'indexes' | 'unindexed' | 'words' | 'caseless' | 'compact' | 'symbols'>;
  /** With `scheduled`, a write deletes no old versions, and `maintain` must be called regularly to do that. */
  readonly pruning?: 'onWrite' | 'scheduled';
  /** Refuses writes while the primary is empty and the buckets are not, until a restore or `startAfresh`. */
  readonly awaitsRestore?: boolean;
  readonly defer?: Defer;
  readonly log?: Log;
  readonly now?: () => number;
}

export function toContext(options: ReplicationOptions, patterns: PatternEngine): BucketContext {
  const {
    primary,
    buckets,
    layout = {},
    pruning = 'onWrite',
    defer = () => {},
    log = () => {},
    now = Date.now,
  } = options;
  const names = buckets.map(({ name }) => name);
  const placements = new Placements(names, layout);
  const memory = { recent: new RecentVersions(), outages: new Outages() };
  const context = { primary, buckets, placements, patterns, ...memory, pruning, defer, log, now };
  return options.awaitsRestore && buckets.length > 0 ? { ...context, admit: writeGate(context) } : context;
}

/** A Store that keeps each class in a primary Store, in buckets, or in both, as its Layout says. */
export class ReplicatedStore implements Store {
  readonly files: BucketFiles;
  readonly #primary: Store;
  readonly #context: BucketContext;
  readonly #turns = new Turns();
  /** Classes in the buckets that this instance has written to. */
  readonly #begun = new Set<string>();

  constructor(primary: Store, context: BucketContext) {
    this.#primary = primary;
    this.#context = context;
    this.files = new BucketFiles(context);
    for (const className of [STATE_CLASS, FILE_CLASS]) this.define(className, {});
  }

  define(className: string, layout: Layout): void {
    this.#primary.define(className, this.#context.placements.define(className, layout));
  }

  async get(refs: readonly Ref[], options: ReadOptions = {}): Promise<(StoredObject | undefined)[]> {
    if (!refs.some((ref) => this.#isAtHome(ref))) return (await this.#primary.get(refs, options)).map(unlessPurged);
    const { keys, removed } = options;
    const heads = await this.#primary.get(refs, { removed, keys: keys && [...keys, [BODY_FIELD]] });
    return inParallel(heads, async (head) => {
      const object = unlessPurged(head && (await load(this.#context, head)));
      return object && (removed || !object.removed) ? project(object, keys) : undefined;
    });
  }

  find(query: Query): Promise<Page> {
    const visible = withoutStubs(query);
    return this.#isAtHome(query) ? findAtHome(this.#context, visible) : this.#primary.find(visible);
  }

  count(query: Query): Promise<number> {
    const visible = withoutStubs(query);
    return this.#isAtHome(query) ? countAtHome(this.#context, visible) : this.#primary.count(visible);
  }

  async commit(writes: readonly Write[]): Promise<StoredObject[]> {
    const context = this.#context;
    if (writes.length > 0 && writes.every(isRestored)) return commitRestored(context, writes);
    if (writes.every(({ className }) => context.placements.of(className).mode === 'alone')) {
      return this.#primary.commit(writes);
    }
    checkDistinct(writes);
    for (const { className } of writes) {
      if (this.#begun.has(className) || context.placements.of(className).indexed.length === 0) continue;
      this.#begun.add(className);
      await markIfEmpty(context, className);
    }
    const contended = writes.filter((write) => isDecidedHere(context, write)).map(refKey);
    return this.#turns.take(contended, () => commit(context, writes));
  }

  async changes(className: string, from: string | number): Promise<ChangePage> {
    const page = await this.#primary.changes(className, from);
    return { ...page, changes: page.changes.map(namePurge) };
  }

  async classes(): Promise<string[]> {
    return (await this.#primary.classes()).filter((className) => className !== STATE_CLASS);
  }

  history(ref: Ref): Promise<StoredObject[]> {
    return history(this.#context, ref);
  }

  versionAt(ref: Ref, point: HistoryPoint): Promise<StoredObject | undefined> {
    return versionAt(this.#context, ref, point);
  }

  maintain({ requests, signal }: Slice): Promise<SliceReport> {
    const ofPrimary = async (share: number): Promise<SliceReport> =>
      (await this.#primary.maintain?.({ requests: share, signal })) ?? { done: true, counts: {} };
    if (this.#context.buckets.length === 0) return ofPrimary(requests);
    return maintain(budgeted(this.#context, requests, signal), ofPrimary);
  }

  status(): Promise<ReplicationStatus> {
    return status(this.#context);
  }

  /** A slice of a comparison of every copy with the primary. */
  async verify({ signal, ...options }: VerifyOptions & Pick<Slice, 'signal'> = {}): Promise<Progress> {
    const report = new UpkeepReport();
    const budget = budgeted(this.#context, checkRequests(options.requests), signal);
    return report.progress(await verify(budget, report, options));
  }

  /** A slice of rebuilding the primary from one bucket, and refilling the others. It never lowers a version. */
  async restore({ through = this, signal, ...options }: RestoreOptions & Pick<Slice, 'signal'>): Promise<Progress> {
    const report = new UpkeepReport();
    const budget = budgeted(this.#context, checkRequests(options.requests), signal);

    return report.progress(await restore(budget, report, { ...options, through }));
  }

  /** Takes writes again without a restore, and leaves the buckets as they are. Says whether they were being refused. */
  startAfresh(): Promise<boolean> {
    return startAfresh(this.#context);
  }

  #isAtHome({ className }: { readonly className: string }): boolean {
    return this.#context.placements.of(className).mode === 'home';
  }
}
