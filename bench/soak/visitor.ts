import { sleep } from '../../lib/base/backoff.ts';
import { type Answer, call, expectJson, outcomeOf } from './calls.ts';
import { ENTRY_CLASSES, type Entry, type History } from './history.ts';
import type { Instance } from './instance.ts';
import { ARTICLES, NEWS_SECONDS } from './origin.ts';
import { pick, type Random } from './random.ts';
import type { World } from './world.ts';

const INCREMENT = { count: { __op: 'Increment', amount: 1 } };
const MAX_SENDINGS = 200;

/** More leaves than one transaction holds, so that the write is staged. */
const LARGE_OBJECT_LEAVES = 120;
const LARGE_SHARE = 0.05;

const DOUBLE_CLICK_SHARE = 0.3;
const NEWS_PAGES = 3;
/** HTTP counts an age in whole seconds. */
const AGE_ROUNDING_MS = 1000;

/** A signed-in user who makes one request after another, each to any instance that is up. */
export class Visitor {
  /** In the visitor's diary, which only they may read, and in their cookie. */
  readonly secret: string;
  readonly #name: string;
  readonly #world: World;
  readonly #history: History;
  readonly #random: Random;
  /** The objects that are certainly there. Nobody else writes to them. */
  readonly #own: Entry[] = [];
  #headers: Record<string, string> = {};
  #marks = 0;
  #userId = '';

  constructor(name: string, world: World, history: History, random: Random) {
    this.secret = `secret-${name};`;
    this.#name = name;
    this.#world = world;
    this.#history = history;
    this.#random = random;
  }

  async signUp(): Promise<void> {
    const { lambda } = this.#world;
    const user = await expectJson(lambda, 'POST /parse/users', { username: this.#name, password: 'a long password' });
    this.#userId = user.objectId;
    this.#headers = {
      'x-parse-session-token': user.sessionToken,
      cookie: `selvedge_session=${user.sessionToken}; visitor=${this.secret}`,
    };
    const diary = { objectId: this.#name, text: this.secret, ACL: { [user.objectId]: { read: true } } };
    await expectJson(lambda, 'POST /parse/classes/Diary', diary, this.#headers);
  }

  async run(signal: AbortSignal): Promise<void> {
    const mix: [weight: number, action: () => Promise<unknown>][] = [
      [6, () => this.#readArticle()],
      [3, () => this.#readPage('/me', /secret-|no greeting/)],
      [1, () => this.#readPage('/diaries', /^(no lines)?$/)],
      [2, () => this.#readPage('/counters', /plain=\d+|no lines/)],
      [1, () => this.#send('GET /parse/classes/Diary')],
      [3, () => this.#query()],
      [2, () => this.#create(1)],
      [1, () => this.#create(2)],
      [2, () => this.#update()],
      [1, () => this.#remove()],
      [1, () => this.#increment()],
      [1, () => this.#incrementOnce()],
      [1, () => this.#post()],
      [1, () => this.#sign()],
      [1, () => this.#send('GET /live', undefined, { 'selvedge-live': '' })],
      [1, () => this.#send('GET /old/account')],
      [2, () => this.#readNews()],
    ];
    const actions = mix.flatMap(([weight, action]) => Array(weight).fill(action));
    while (!signal.aborted) await pick(this.#random, actions)();
  }

  /** Every answer passes through here, and is searched for other visitors' secrets. */
  async #send(
    request,
    body?: object,
    headers?: object,
    instance = this.#anyInstance(),
  ): Promise<Answer & { isCut: boolean }> {
    const { kills } = instance;
    const answer = await call(instance, request, body, { ...this.#headers, ...headers });
    const { seen, leaks, wrongAnswers } = this.#history;
    seen.requests += 1;
    for (const [secret] of answer.text.matchAll(/secret-\w+;/g)) {
      if (secret === this.secret) seen.ownContent += 1;
      else leaks.push(`${this.#name} saw ${secret} in ${request} on the ${instance.name}`);
    }
    const isCut = instance.kills > kills;
    // As in Parse, an error that comes out of a function is a 400 with its own code.
    const isPassedOn = request.includes('/functions/') && /^{"code":(100|124),/.test(answer.text);
    const isOrderly = outcomeOf(answer) === 'acknowledged' || [503, 504].includes(answer.status) || isPassedOn;
    if (!isCut && !isOrderly) wrongAnswers.push(`${request} on the ${instance.name}: ${answer.status} ${answer.text}`);
    return { ...answer, isCut };
  }

  #anyInstance(): Instance {
    return pick(
      this.#random,
      this.#world.instances.filter(({ url }) => url !== undefined),
    );
  }

  #readArticle(): Promise<void> {
    const path = `/article/${Math.floor(this.#random() * ARTICLES)}`;
    return this.#readPage(path, new RegExp(`${path};|no article`));
  }

  async #readPage(path: string, expected: RegExp): Promise<void> {
    const { status, text, isCut } = await this.#send(`GET ${path}`);
    if (isCut) return;
    this.#history.seen.pages += 1;
    if (/no (lines|greeting|banner|article)/.test(text)) this.#history.seen.fallbacks += 1;
    if (status !== 200 || !expected.test(text))
      this.#history.wrongAnswers.push(`${path}: ${status} ${text.slice(0, 99)}`);
  }

  async #query(): Promise<void> {
    const entry = this.#own.at(-1);
    if (!entry) return;
    const where = encodeURIComponent(JSON.stringify({ mark: entry.id }));
    const answer = await this.#send(`GET /parse/classes/${entry.className}?where=${where}`);
    if (answer.status !== 200) return;
    this.#history.seen.queries += 1;
    const { results } = JSON.parse(answer.text);
    const isShown = ([mark, outcome]) => outcome !== 'acknowledged' || results[0].marks.includes(mark);
    if (results.length === 1 && results[0].objectId === entry.id && [...entry.updates].every(isShown)) return;
    this.#history.wrongQueries.push(`${entry.className}/${entry.id}: ${answer.text.slice(0, 200)}`);
  }

  /** One object, or two in a transaction. */
  async #create(count: 1 | 2): Promise<void> {
    const className = pick(this.#random, ENTRY_CLASSES);
    const path = `/parse/classes/${className}`;
    const leaves = this.#random() < LARGE_SHARE ? LARGE_OBJECT_LEAVES : 3;
    const details = Object.fromEntries(Array.from({ length: leaves }, (_, i) => [`k${i}`, this.#random()]));
    const ids = Array.from({ length: count }, () => this.#newMark());
    const bodies = ids.map((id) => ({ objectId: id, mark: id, details, marks: [] }));
    const requests = bodies.map((body) => ({ method: 'POST', path, body }));
    const answer = await (count === 1
      ? this.#send(`POST ${path}`, bodies[0])
      : this.#send('POST /parse/batch', { transaction: true, requests }));
    const created = outcomeOf(answer);
    for (const [i, id] of ids.entries()) {
      const entry = { className, id, fields: { mark: id, details }, created, twin: ids[1 - i], updates: new Map() };
      this.#history.entries.push(entry);
      if (created === 'acknowledged') this.#own.push(entry);
    }
  }

  async #update(): Promise<void> {
    const entry = pick(this.#random, this.#own.slice(-5));
    if (!entry) return;
    const mark = this.#newMark();
    const change = { marks: { __op: 'Add', objects: [mark] } };
    entry.updates.set(mark, outcomeOf(await this.#send(`PUT /parse/classes/${entry.className}/${entry.id}`, change)));
  }

  async #remove(): Promise<void> {
    const [entry] = this.#own.splice(Math.floor(this.#random() * this.#own.length), 1);
    if (entry) entry.removed = outcomeOf(await this.#send(`DELETE /parse/classes/${entry.className}/${entry.id}`));
  }

  async #increment(): Promise<void> {
    const outcome = outcomeOf(await this.#send('PUT /parse/classes/Counter/plain', INCREMENT));
    this.#history.increments.push(outcome);
    if (outcome === 'acknowledged') this.#history.incrementedAt.push(Date.now());
  }

  /** Both clicks of a double click go to one instance, as each has an address of its own here. */
  async #post(): Promise<void> {
    const mark = this.#newMark();
    const instance = this.#anyInstance();
    const clicks = Array.from({ length: this.#random() < DOUBLE_CLICK_SHARE ? 2 : 1 }, () =>
      this.#send('POST /post', new URLSearchParams({ mark }), { 'sec-fetch-site': 'same-origin' }, instance),
    );
    this.#history.posts.push({ mark, by: this.#userId, outcomes: (await Promise.all(clicks)).map(outcomeOf) });
  }

  async #sign(): Promise<void> {
    const mark = this.#newMark();
    const { status } = await this.#send('POST /parse/functions/sign', { mark });
    // A function that fails may have written before it did.
    this.#history.signatures.push({ mark, by: this.#name, outcomes: [status === 200 ? 'acknowledged' : 'unknown'] });
  }

  async #readNews(): Promise<void> {
    const [path, asked] = [`/old/${Math.floor(this.#random() * NEWS_PAGES)}`, Date.now()];
    const { status, text } = await this.#send(`GET ${path}`);
    if (status !== 200) return;
    this.#history.seen.news += 1;
    const age = asked - Number(text.match(`${path} at (\\d+)`)?.[1]);
    if (!(age <= 1000 * NEWS_SECONDS + AGE_ROUNDING_MS)) this.#history.staleNews.push(`${path} was ${age} ms old`);
  }

  async #incrementOnce(): Promise<void> {
    const { replayed } = this.#history;
    const headers = { 'x-parse-request-id': this.#newMark() };
    replayed.increments += 1;
    for (let sending = 0; sending < MAX_SENDINGS; sending++) {
      if ((await this.#send('PUT /parse/classes/Counter/replayed', INCREMENT, headers)).status === 200) return;
      replayed.repeats += 1;
      await sleep(300);
    }
    this.#history.wrongAnswers.push(`An increment was not acknowledged in ${MAX_SENDINGS} sendings.`);
  }

  #newMark(): string {
    this.#marks += 1;
    return `${this.#name}-${this.#marks}`;
  }
}
