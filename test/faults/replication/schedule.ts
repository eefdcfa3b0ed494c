import { isDeepStrictEqual } from 'node:util';
import { SelvedgeError, SyncError, UnavailableError, UnknownOutcomeError } from '../../../lib/base/errors.ts';
import { listKeys } from '../../../lib/store/buckets/bucket.ts';
import { leadingNumber } from '../../../lib/store/buckets/format/segment.ts';
import { memoryBucket } from '../../../lib/store/buckets/index.ts';
import { memoryStore } from '../../../lib/store/memory/index.ts';
import { CLASS, World } from './world.ts';

const IDS = ['x', 'y'];
const COLOURS = ['red', 'blue'];
const DAY = 24 * 3600 * 1000;

const ref = (id) => ({ className: CLASS, id });
const everything = async (store) => (await store.find({ className: CLASS, removed: true })).objects;
const mentions = (value, token) => JSON.stringify(value).includes(`"${token}"`);

/** Runs concurrent writers under one seed's faults. Gives the invariants that were broken, and what happened. */
export async function runSchedule(seed, options) {
  const world = new World(seed, options);
  const broken = [];
  const check = (holds, invariant, detail) => holds || broken.push({ invariant, seed, detail });
  const run = { world, check, writes: [], reads: [] };

  await world.calm().commit(IDS.map((id) => ({ kind: 'create', ...ref(id), data: { colour: 'red', tokens: [] } })));
  // Crashes go by the seed and not by chance, so that every call number is some schedule's last.
  const instances = [1 + (seed % 60), Infinity, 30 + (seed % 97)].map((lifespan) => world.instance(lifespan));
  for (const [i, store] of [...instances, instances[1]].entries()) act(run, store, `w${i}`, store === instances[1]);
  if (world.random.chance(0.3)) saveAll(run, world.random.pick(instances));
  const isRepairing = world.random.chance(0.3);
  if (isRepairing)
    world
      .instance(20 + (seed % 83))
      .maintain({ requests: 100 })
      .catch(() => {});
  await world.scheduler.run((hasWaited) => world.weather(hasWaited), world.faultRate > 0);

  checkPassingOver(run);
  checkRaces(run);
  await checkLossBeforeRepair(run, isRepairing);
  await checkAfterRepair(run);
  return {
    broken,
    seen: [...world.seen, ...run.writes.map(({ outcome }) => outcome)],
    trace: JSON.stringify(run.writes),
  };
}

/** One writer. Each write carries a token of its own, by which it can be found wherever it ends up. */
async function act(run, store, name, isImmortal) {
  const { world, reads } = run;
  const { random } = world;
  for (let i = 0; i < 4; i++) {
    const token = `${name}.${i}`;
    const target = ref(random.pick(IDS));
    const colour = random.pick(COLOURS);
    const operations = [
      { kind: 'add', path: ['tokens'], values: [token] },
      { kind: 'set', path: ['colour'], value: colour },
    ];
    const current = (await store.get([target], { removed: true }).catch(() => []))[0];
    reads.push(current ?? null);
    const create = (id) => ({ kind: 'create', ...ref(id), data: { colour, tokens: [token] } });
    const ofLive = [
      [{ kind: 'update', ...target, operations, ifVersion: current?.version }],
      [{ kind: 'update', ...target, operations, ifVersion: current?.version }],
      [{ kind: 'update', ...target, operations }],
      [{ kind: 'update', ...target, operations }, create(`${token}-left`), create(`${token}-right`)],
      [{ kind: 'remove', ...target, ifVersion: current?.version }],
    ];
    const ofRemoved = [[{ kind: 'purge', ...target }], [{ kind: 'purge', ...target }], [create(target.id)]];
    const commit = random.pick(!current ? [[create(target.id)]] : current.removed ? ofRemoved : ofLive);
    await attempt(run, store, commit, { token, isImmortal });
  }
}

/** Commits that start together, and so share an intent. One of them is likely to be refused. */
function saveAll(run, store) {
  for (const id of ['all.0', 'all.1', IDS[0]]) {
    const token = `batch.${id}`;
    attempt(run, store, [{ kind: 'create', ...ref(id), data: { colour: 'red', tokens: [token] } }], { token });
  }
}

async function attempt({ world, check, writes }, store, commit, labels) {
  const write = { ...labels, ...commit[0], outcome: 'crashed' };
  writes.push(write);
  try {
    write.objects = await store.commit(commit);
    write.outcome = 'acknowledged';
  } catch (error) {
    check(error instanceof SelvedgeError, 'errors', error.stack);
    write.outcome = error instanceof UnknownOutcomeError ? 'unknown' : 'refused';
    write.lostRace = error instanceof SyncError;
    write.wasUnavailable = error instanceof UnavailableError;
  }
  for (const { id, version } of (world.sick && write.objects) || []) {
    for (const bucket of world.buckets.filter((each) => each !== world.sick)) {
      const held = await listKeys(bucket, `objects/${CLASS}/${id.replace('.', '~2e')}/`);
      const isHeld = held.some((key) => leadingNumber(key) >= version);
      check(isHeld, 'up', `${write.token} was acknowledged before ${bucket.name} had it`);
    }
  }
}

/** One bucket that is down or hangs neither fails a write nor holds it up for good. */
function checkPassingOver({ world, check, writes }) {
  for (const { token, outcome, wasUnavailable, isImmortal } of world.sick ? writes : []) {
    const isStuck = isImmortal && outcome === 'crashed';
    check(!isStuck && !wasUnavailable && outcome !== 'unknown', 'available', `${token} ended ${outcome}`);
  }
}

function checkRaces({ world, check, writes }) {
  for (const id of IDS) {
    const versions = world.commits.filter((object) => object.id === id).map(({ version }) => version);
    check(
      versions.every((version, i) => version === i + 2),
      1,
      `${id} went through versions ${versions}`,
    );
    for (const { ifVersion, lostRace, token } of writes.filter((write) => write.id === id)) {
      check(!lostRace || versions.includes(ifVersion + 1), 1, `${token} lost a race that nobody won`);
    }
  }
}

/** The primary and all but one bucket are lost at the worst time: before anything has been repaired. */
async function checkLossBeforeRepair({ world, check, writes, reads }, wasRepairing) {
  const rebuilt = await Promise.all(world.buckets.map((bucket) => restoreFrom(world, bucket)));
  for (const { token, kind, outcome, objects } of writes) {
    if (outcome === 'refused') check(!mentions([reads, rebuilt.map(({ all }) => all)], token), 3, `${token} showed up`);
    for (const { id, version } of objects ?? []) {
      const wanted = kind === 'purge' ? version + 1 : version;
      const holders = rebuilt.filter(({ versions, lost }) => versions.get(id) >= wanted || lost.includes(id));
      check(holders.length >= world.minWrites, 2, `${token} is in ${holders.length} buckets`);
    }
    // Repair copies an object at a time, so a bucket that it is filling is not yet complete.
    for (const { versions, lost } of wasRepairing ? [] : rebuilt) {
      const [left, right] = [`${token}-left`, `${token}-right`].map((id) => versions.has(id) || lost.includes(id));
      check(left === right, 'atomic', `half of ${token} was restored`);
    }
  }
}

/** The faults end, the stale buckets return, and the scheduled job runs. */
async function checkAfterRepair({ world, check, writes }) {
  const store = world.calm();
  const before = await everything(store);
  for (const colour of COLOURS) {
    const { objects } = await store.find({ className: CLASS, filter: { kind: 'eq', path: ['colour'], value: colour } });
    check(
      isDeepStrictEqual(
        objects,
        before.filter(({ data }) => data.colour === colour),
      ),
      'index',
      colour,
    );
  }
  // The first day ends a pass that began among the faults, and the second makes a whole one.
  for (let day = 0; day < 2; day++) {
    world.time += DAY;
    while (!(await store.maintain({ requests: 1000 })).done);
  }
  check(isDeepStrictEqual(await everything(store), before), 3, 'repair changed the database');
  const { problems } = await store.verify({ requests: 5000 });
  check(problems.length === 0, 5, JSON.stringify(problems));

  const histories = await Promise.all(IDS.map((id) => store.history(ref(id))));
  for (const bucket of world.buckets) {
    const { all } = await restoreFrom(world, bucket);
    check(isDeepStrictEqual(all, before), 5, `${bucket.name} alone gave something else`);
    check((await listKeys(bucket, 'pending/')).length === 0, 'tidy', `${bucket.name} still has notes`);
    for (const { token, kind, id, outcome, objects } of writes) {
      if (outcome === 'refused')
        check(!mentions([all, before, histories], token), 3, `${token} showed up after repair`);
      if (outcome !== 'acknowledged' || (kind !== 'remove' && kind !== 'purge')) continue;
      const isOld = (object) => object.id === id && object.version <= objects[0].version;
      const survivors = kind === 'purge' ? [...all, ...histories.flat()] : all.filter(({ removed }) => !removed);
      check(!survivors.some(isOld), 4, `${id} came back after ${token}`);
    }
  }
}

/** Restores an empty primary from a snapshot of one bucket. */
async function restoreFrom(world, bucket) {
  const snapshot = memoryBucket(bucket.name);
  for (const key of await listKeys(bucket, '')) await snapshot.put(key, await bucket.get(key));
  const primary = memoryStore();
  const store = world.calm(primary, [snapshot]);
  const { problems } = await store.restore({ from: bucket.name, requests: 5000 });
  const damaged = problems.filter(({ detail }) => world.damaged.some((key) => detail.includes(key)));
  return {
    all: await everything(store),
    versions: new Map((await everything(primary)).map(({ id, version }) => [id, version])),
    lost: damaged.map(({ id }) => id),
  };
}
