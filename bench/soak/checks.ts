import { isDeepStrictEqual } from 'node:util';
import { call, readClass } from './calls.ts';
import type { HeapSample } from './heap.ts';
import { COUNTERS, countOf, ENTRY_CLASSES, type Entry, type History, type Submission } from './history.ts';
import { STALE_MS } from './open-tab.ts';
import { compareBuckets, type Rows, verify } from './replicas.ts';
import type { World } from './world.ts';

const MB = 1_000_000;
const WORKER_MEMORY = 128 * MB;

/** How much more the isolate may retain in the last third of the run than in the middle one. */
const LEVEL_MARGIN = 3 * MB;

export interface Check {
  readonly claim: string;
  readonly evidence: string;
  readonly problems: readonly string[];
}

export async function runChecks(world: World, history: History, heap: readonly HeapSample[]): Promise<Check[]> {
  const rows = new Map();
  for (const name of [...ENTRY_CLASSES, 'Counter', 'Diary', 'Post', 'Signature', 'Draft'])
    rows.set(name, await readClass(world.lambda, name));
  const { seen, outcomes } = history;
  const eachEntry = (problemsOf): string[] =>
    history.entries.flatMap((entry) =>
      problemsOf(entry, rows.get(entry.className).get(entry.id)).map(
        (problem) => `${entry.className}/${entry.id} ${problem}`,
      ),
    );
  const objects = [...rows.values()].reduce((sum, { size }) => sum + size, 0);
  const crashes = world.instances.filter((each) => each.crashes > 0).map(({ name }) => `the ${name} crashed`);
  return [
    {
      claim: 'Every acknowledged write is there',
      evidence: `${countOf(outcomes, 'acknowledged')} writes`,
      problems: eachEntry(lostWrites),
    },
    {
      claim: 'No refused write is there',
      evidence: `${countOf(outcomes, 'refused')} writes`,
      problems: eachEntry(refusedWrites),
    },
    {
      claim: 'No write is there in part, or twice',
      evidence: `${countOf(outcomes, 'unknown')} had an unknown outcome`,
      problems: eachEntry((entry, row) => brokenWrites(entry, row, rows)),
    },
    ...counterChecks(history, rows.get('Counter')),
    { claim: 'Queries found the latest write', evidence: `${seen.queries} queries`, problems: history.wrongQueries },
    {
      claim: 'The replicas agree after the scheduled job',
      evidence: `${objects} objects in each bucket`,
      problems: [...(await compareBuckets(world, rows)), ...(await verify(world))],
    },
    await freshnessCheck(world, rows.get('Counter')),
    ...siteChecks(history, rows),
    {
      claim: "No visitor saw another's content",
      evidence: `${seen.requests} answers, with the visitor's own ${seen.ownContent} times`,
      problems: seen.ownContent > 0 ? history.leaks : ['nobody saw their own either'],
    },
    {
      claim: 'Every page was served, and every other failure was a 503 or 504',
      evidence: `${seen.pages} pages, ${seen.fallbacks} with a fallback`,
      problems: [...crashes, ...history.wrongAnswers],
    },
    ...memoryChecks(heap),
  ];
}

const marksOf = ({ updates }: Entry, wanted: string): string[] =>
  [...updates].filter(([, outcome]) => outcome === wanted).map(([mark]) => mark);

function lostWrites(entry: Entry, row): string[] {
  if (entry.removed === 'acknowledged') return row ? ['was removed, and is back'] : [];
  if (!row) return entry.created === 'acknowledged' && entry.removed !== 'unknown' ? ['is missing'] : [];
  return marksOf(entry, 'acknowledged').flatMap((mark) => (row.marks.includes(mark) ? [] : `lacks ${mark}`));
}

function refusedWrites(entry: Entry, row): string[] {
  if (!row) return entry.removed === 'refused' ? ['was removed'] : [];
  if (entry.created === 'refused') return ['was created'];
  return marksOf(entry, 'refused').flatMap((mark) => (row.marks.includes(mark) ? `has ${mark}` : []));
}

function brokenWrites({ className, created, twin, fields }: Entry, row, rows: Rows): string[] {
  if (!row) return [];
  if (created === 'unknown' && twin && !rows.get(className).has(twin)) return [`is there without ${twin}`];
  if (new Set(row.marks).size < row.marks.length) return [`has a mark twice: ${row.marks}`];
  return isDeepStrictEqual({ mark: row.mark, details: row.details }, fields) ? [] : ['has other fields than were sent'];
}

function counterChecks({ increments, replayed }: History, counters): Check[] {
  const [plain, exact] = COUNTERS.map((id) => counters.get(id).count);
  const [least, unknown] = [countOf(increments, 'acknowledged'), countOf(increments, 'unknown')];
  return [
    {
      claim: 'A counter is exact, within the unknown outcomes',
      evidence: `${plain}, after ${least} acknowledged, ${unknown} unknown and ${countOf(increments, 'refused')} refused`,
      problems: plain >= least && plain <= least + unknown ? [] : ['it is out of that range'],
    },
    {
      claim: 'A counter with request ids is exact',
      evidence: `${exact}, after ${replayed.increments} increments and ${replayed.repeats} repeats`,
      problems: exact === replayed.increments ? [] : [`it is off by ${exact - replayed.increments}`],
    },
  ];
}

function siteChecks(history: History, rows: Rows): Check[] {
  const { posts, signatures, seen, rewinds } = history;
  const unlessNone = (count: number, problems: readonly string[]) =>
    count > 0 ? problems : ['there was none to judge'];
  const taken = (all: readonly Submission[]): number =>
    all.filter(({ outcomes }) => outcomes.includes('acknowledged')).length;
  const doubles = posts.filter(({ outcomes }) => outcomes.length > 1).length;
  return [
    {
      claim: "A form's post was stored once, as its visitor",
      evidence: `${taken(posts)} of ${posts.length} acknowledged, ${doubles} sent twice`,
      problems: unlessNone(
        taken(posts),
        misfiled(posts, rows.get('Post'), (row) => row.author?.objectId),
      ),
    },
    {
      claim: 'Cloud Code and its trigger ran once, as their caller',
      evidence: `${taken(signatures)} of ${signatures.length} calls acknowledged`,
      problems: unlessNone(
        taken(signatures),
        misfiled(signatures, rows.get('Signature'), (row) => row.by),
      ),
    },
    {
      claim: `A live fragment showed each write within ${STALE_MS / 1000} s`,
      evidence: `${seen.judgedPolls} of ${seen.polls} polls came while DynamoDB was well`,
      problems: unlessNone(seen.judgedPolls, history.stalePolls),
    },
    {
      claim: 'No fronted page outlived its max-age',
      evidence: `${seen.news} pages`,
      problems: unlessNone(seen.news, history.staleNews),
    },
    {
      claim: 'Each rewind put its class back, but for a write made meanwhile',
      evidence: `${rewinds.runs} rewinds, ${rewinds.changes} changes, ${rewinds.repeats} slices sent again`,
      problems: unlessNone(rewinds.runs, history.wrongRewinds),
    },
  ];
}

function misfiled(submissions: readonly Submission[], rows, ownerOf: (row) => string): string[] {
  const byMark = Map.groupBy(rows.values(), ({ mark }) => mark);
  return submissions.flatMap(({ mark, by, outcomes }) => {
    const found = byMark.get(mark) ?? [];
    const least = Math.min(1, countOf(outcomes, 'acknowledged'));
    const isCounted = found.length >= least && found.length <= least + countOf(outcomes, 'unknown');
    if (!isCounted) return `${mark} is there ${found.length} times, after: ${outcomes.join(', ')}`;
    return found.every((row) => ownerOf(row) === by) ? [] : `${mark} is not filed under ${by}`;
  });
}

async function freshnessCheck({ instances }: World, counters): Promise<Check> {
  const expected = COUNTERS.map((id) => `<p>${id}=${counters.get(id).count}</p>`).join('');
  const problems: string[] = [];
  for (const instance of instances) {
    const { text } = await call(instance, 'GET /counters');
    if (text !== expected) problems.push(`the ${instance.name} shows ${text}, not ${expected}`);
  }
  return { claim: 'No cached page stayed stale', evidence: `${instances.length} instances`, problems };
}

function memoryChecks(heap: readonly HeapSample[]): Check[] {
  const inMb = (bytes: number): string => `${(bytes / MB).toFixed(1)} MB`;
  const most = (samples: readonly HeapSample[], kind: keyof HeapSample): number =>
    Math.max(...samples.map((sample) => sample[kind]));
  const thirds = [0, 1, 2].map((n) => most(heap.slice((n * heap.length) / 3, ((n + 1) * heap.length) / 3), 'retained'));
  return [
    {
      claim: "The Worker's memory levelled off",
      evidence: `at most ${thirds.map(inMb).join(', ')} retained in each third of ${heap.length} samples`,
      problems: heap.length >= 3 && thirds[2] - thirds[1] <= LEVEL_MARGIN ? [] : ['it was still growing'],
    },
    {
      claim: `The Worker's memory stayed under ${WORKER_MEMORY / MB} MB`,
      evidence: `at most ${inMb(most(heap, 'retained'))} retained, and ${inMb(most(heap, 'withGarbage'))} with garbage`,
      problems: most(heap, 'retained') < WORKER_MEMORY ? [] : ['it did not'],
    },
  ];
}
