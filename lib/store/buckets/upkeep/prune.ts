// Pruning walks the buckets' listings, where one call shows a thousand keys and another deletes as many. The more there
// is to delete, the more of it each listing finds, so it keeps up however large the app is.
import { canonicalJson } from '../../../base/json.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { Ref } from '../../../model/stored-object.ts';
import { type Bucket, deleteKeys, type KeyPage } from '../bucket.ts';
import { type BucketContext, readHeads } from '../context.ts';
import { folderOf, leadingNumber } from '../format/segment.ts';
import {
  isStubKey,
  isVersionKey,
  objectsFolder,
  oldestKept,
  readVersionFile,
  refInKey,
} from '../format/version-file.ts';
import { LIST_PAGE, PRUNE_PAGES, PRUNE_REST_MS } from '../limits.ts';
import type { Budget } from './budget.ts';
import type { UpkeepReport } from './report.ts';
import { readBookmark } from './state.ts';
import { byObject, type Holding, refOf } from './walk-bucket.ts';

/** One walk through the objects under one base path of one bucket. */
type Round = {
  /** When it began, or is to begin. */
  readonly due: number;
  readonly after: string | null;
  /** Its listings that found nothing to delete. */
  readonly idle: number;
};

type Rounds = Readonly<Record<string, Round>>;

interface Walk {
  readonly budget: Budget;
  readonly report: UpkeepReport;
  readonly bucket: Bucket;
  readonly root: string;
}

/** An object of which the versions below `floor` can go, as far as the bucket alone can tell. */
interface Candidate extends Ref {
  readonly holding: Holding;
  readonly floor: number;
}

/** A slice of deleting the versions that no class's history needs. Says whether every round is over. */
export async function prune(budget: Budget, report: UpkeepReport): Promise<boolean> {
  const bookmark = await readBookmark<Rounds>(budget, 'prune');
  const walks = budget.buckets.flatMap((bucket) => budget.placements.roots.map((root) => ({ bucket, root })));
  const rounds: Record<string, Round> = {};
  let isDone = true;
  await inParallel(walks, async ({ bucket, root }) => {
    const name = `${bucket.name}/${root}`;
    const before = bookmark.state?.[name];
    const after = await walkOn({ budget, report, bucket, root }, before).then(
      (round) => {
        isDone &&= !round?.after;
        return round;
      },
      (error) => report.unreachable(bucket, error) ?? before,
    );
    if (after) rounds[name] = after;
  });
  if (canonicalJson(rounds) !== canonicalJson(bookmark.state ?? {})) await bookmark.save(rounds);
  return isDone;
}

/** When the oldest round that is still under way began. */
export async function pruningSince(context: BucketContext): Promise<number | undefined> {
  const { state = {} } = await readBookmark<Rounds>(context, 'prune');
  const times = Object.values(state).flatMap(({ due, after }) => (after ? due : []));
  return times.length > 0 ? Math.min(...times) : undefined;
}

/** Gives nothing once the round is over, if the next may begin at once. */
async function walkOn(walk: Walk, round: Round | undefined): Promise<Round | undefined> {
  const { budget, report, bucket, root } = walk;
  if (round && !round.after && round.due > budget.now()) return round;
  let { due, after, idle } = round?.after ? round : { due: budget.now(), after: null, idle: 0 };
  let carried: Holding = [];
  for (let pages = 0; pages < PRUNE_PAGES && (pages === 0 || budget.left() > 0); pages++) {
    const page = await bucket.list(objectsFolder(root), {
      after: after ?? undefined,
      limit: LIST_PAGE,
      detailed: true,
    });
    const holdings = byObject([...carried, ...page.keys.filter(isVersionKey)]);
    const needless = await needlessIn(walk, holdings, page);
    await deleteKeys(bucket, [...needless]);
    report.count('versionsPruned', needless.size);
    if (needless.size === 0) idle++;
    if (!page.more) return idle > 1 ? { due: budget.now() + (idle - 1) * PRUNE_REST_MS, after: null, idle } : undefined;
    // The last object may go on in the next page.
    carried = holdings.at(-1)?.filter((key) => !needless.has(key)) ?? [];
    after = page.keys.at(-1) ?? null;
    if (carried.length > LIST_PAGE && (await isAllKept(walk, carried))) {
      // It is busy, and the rest of it is younger still. A tilde sorts after every version.
      after = `${folderOf(carried[0] ?? '')}~`;
      carried = [];
    }
  }
  return { due, after, idle };
}

async function isAllKept({ budget, bucket }: Walk, holding: Holding): Promise<boolean> {
  const ref = await refOf(bucket, holding);
  return !ref || budget.placements.of(ref.className).maxVersions < holding.length;
}

async function needlessIn(walk: Walk, holdings: readonly Holding[], page: KeyPage): Promise<Set<string>> {
  const { budget } = walk;
  const candidates = (await inParallel(holdings, (holding) => toCandidate(walk, holding, page))).flat();
  const replicated = candidates.filter(({ floor }) => Number.isFinite(floor));
  const heads = await readHeads(budget, replicated, []);
  // A database that has lost data, or was rolled back, still needs the versions that it knows.
  const old = replicated.flatMap(({ className, holding, floor }, i) => {
    const kept = oldestKept(holding, heads[i]?.version ?? 0, budget.placements.of(className).maxVersions);
    return holding.filter((key) => leadingNumber(key) < Math.min(floor, kept));
  });
  return new Set([...old, ...candidates.flatMap(({ holding, floor }) => (Number.isFinite(floor) ? [] : holding))]);
}

async function toCandidate(walk: Walk, holding: Holding, page: KeyPage): Promise<Candidate[]> {
  const { budget, bucket, root } = walk;
  const [first = '', last = first] = [holding[0], holding.at(-1)];
  const ref = first === last ? refInKey(first) : await refOf(bucket, holding);
  const placement = ref && budget.placements.of(ref.className);
  if (!ref || placement?.root !== root) return [];
  // An earlier release copied sessions. The copies of an app's own class are never deleted for a change of settings.
  if (placement.mode === 'alone' && ref.className.startsWith('_')) return [{ ...ref, holding, floor: Infinity }];
  if (!placement.replicas.includes(bucket.name)) return [];

  const byCount = oldestKept(holding, leadingNumber(last), placement.maxVersions);
  let floor = Math.max(leadingNumber(first), ...holding.filter(isStubKey).map(leadingNumber));
  for (const key of holding.filter((each) => leadingNumber(each) > floor && leadingNumber(each) <= byCount)) {
    const isOld = placement.historyMs === 0 || (await timeOf(bucket, key, page)) < budget.now() - placement.historyMs;
    if (!isOld) break;
    floor = leadingNumber(key);
  }
  return floor > leadingNumber(first) ? [{ ...ref, holding, floor }] : [];
}

/** When a version took the place of the one before it. What cannot be told counts as just now. */
async function timeOf(bucket: Bucket, key: string, { details }: KeyPage): Promise<number> {
  const listed = details?.get(key)?.time;
  if (listed !== undefined) return listed;
  const bytes = await bucket.get(key);
  return (bytes && (await readVersionFile(bytes, key))?.content.mtime) ?? Infinity;
}
