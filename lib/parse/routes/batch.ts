import { InputError, LimitError } from '../../base/errors.ts';
import { randomId } from '../../base/id.ts';
import { isArray, isObject, type Json } from '../../base/json.ts';
import { Muster } from '../../base/muster.ts';
import { inParallel, slices } from '../../base/parallel.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { MOUNT_PATH } from '../../data/paths.ts';
import { USER } from '../../data/platform-classes.ts';
import { isClassName } from '../../data/schema/names.ts';
import type { Acting, DataService } from '../../data/service.ts';
import type { Intent } from '../../data/write/intent.ts';
import { Refusal } from '../../data/write/intent.ts';
import { compareStrings } from '../../query/compare.ts';
import type { Answer, Call, Route, Routes } from '../http/call.ts';
import { readPath } from '../http/envelope.ts';
import { report } from '../http/failure.ts';
import { classOf, classPath, findRoute } from '../http/router.ts';
import {
  BATCH_WAIT_MS,
  BATCH_WRITES_AT_ONCE,
  MAX_BATCH_ANSWER_BYTES,
  MAX_BATCH_ITEMS,
  MAX_BATCH_PASSWORDS,
} from '../limits.ts';
import type { RelayedServer } from '../options.ts';
import { relayFor } from '../options.ts';
import { perform } from '../write/perform.ts';
import { readIntent } from '../write/read-save.ts';

/** `routes` are those that an item may take. */
export function batchRoute(data: DataService, upstream: RelayedServer | undefined, routes: Routes): Route {
  async function runItem(call: Call, acting: Acting): Promise<Json> {
    try {
      const answer = await (relayFor(upstream, call)?.answer(call, data) ?? findRoute(routes, call)?.(call, acting));
      if (!answer || answer instanceof Response) throw cannotRoute(call.path.join('/'));
      return (answer.status ?? 200) < 400 ? { success: answer.body } : { error: answer.body };
    } catch (error) {
      return { error: report(data.host.log, error, call).body };
    }
  }

  return async (batch, acting) => {
    const { requests, transaction } = batch.params;
    if (!isArray(requests)) throw new ParseError(CODE.invalidJson, 'requests must be an array');
    if (requests.length > MAX_BATCH_ITEMS) throw new LimitError(`A batch holds at most ${MAX_BATCH_ITEMS} requests.`);
    // Objects of one creation time are ordered by id, so sorted ids keep them in the order of the batch.
    const ids = requests.map(() => randomId()).sort(compareStrings);
    const time = data.host.now();
    const items = ids.map((id, index): Call => {
      const call = readItem(batch, requests[index], index);
      if (!findRoute(routes, call)) throw cannotRoute(`${call.method} /${call.path.join('/')}`);
      return { ...call, birth: { id, time } };
    });
    if (!acting.caller.master) checkPasswords(items);
    if (transaction !== true || items.length === 0) {
      // If the first brings a class or a field it goes alone, so that the others do not race to add them too.
      const leaders = (await isFamiliar(data, items[0])) ? 0 : 1;
      return { body: await runApart(items, leaders, (item) => runItem(item, acting)) };
    }

    const relayed = items.map((item) => relayFor(upstream, item));
    if (upstream && relayed.every(Boolean)) return upstream.answer(batch, data, items);
    if (relayed.some(Boolean)) throw new InputError('A transaction cannot hold both relayed classes and our own.');
    return runTogether(data, batch, acting, items);
  };
}

function checkPasswords(items: readonly Call[]): void {
  const setting = items.filter((call) => classOf(call) === USER && call.params.password !== undefined);
  if (setting.length > MAX_BATCH_PASSWORDS)
    throw new LimitError(`A batch sets at most ${MAX_BATCH_PASSWORDS} passwords.`);
}

export function readItem(batch: Call, item: Json | undefined, index: number): Call {
  const { method, path, body } = isObject(item) ? item : { method: null, path: null, body: null };
  if (typeof method !== 'string' || typeof path !== 'string' || (body && !isObject(body))) {
    throw new ParseError(
      CODE.invalidJson,
      `Request ${index} of the batch needs a method, a path and an object as body.`,
    );
  }
  const [pathname = '', search] = path.split('?');
  // A proxy may serve us under a longer path, which clients then put first.
  const start = pathname.indexOf(`${MOUNT_PATH}/`);
  if (start < 0) throw cannotRoute(path);
  const { _context, ...params } = isObject(body) ? body : { _context: null };
  return {
    ...batch,
    method: method.toUpperCase(),
    path: readPath(pathname.slice(start + MOUNT_PATH.length)),
    params: { ...Object.fromEntries(new URLSearchParams(search)), ...params },
    requestId: batch.requestId && `${batch.requestId}:${index}`,
  };
}

async function isFamiliar({ schemas }: DataService, item: Call | undefined): Promise<boolean> {
  const className = item && classOf(item);
  if (!item || !isClassName(className)) return false;
  const schema = await schemas.get(className).catch(() => undefined);
  const isField = (key: string): boolean => Object.hasOwn(schema?.fields ?? {}, key.split('.')[0] ?? '');
  return Boolean(schema?.exists) && Object.keys(item.params).every(isField);
}

async function runApart(
  items: readonly Call[],
  leaders: number,
  runItem: (item: Call) => Promise<Json>,
): Promise<Json[]> {
  let size = 0;
  async function runWithinLimit(item: Call): Promise<Json> {
    // Only reads are refused: they are what can be large, and nothing is lost by asking again.
    if (size > MAX_BATCH_ANSWER_BYTES && item.method === 'GET') {
      const error = `The answers of this batch have passed ${MAX_BATCH_ANSWER_BYTES} bytes. Send the rest in another.`;
      return { error: { code: CODE.tooLarge, error } };
    }
    const outcome = await runItem(item);
    size += JSON.stringify(outcome).length;
    return outcome;
  }
  // Reads may be large, and wait their turn. Writes that go together share their calls to the buckets.
  const hasReads = items.some(({ method }) => method === 'GET');
  const muster = new Muster(BATCH_WAIT_MS);
  async function run(some: readonly Call[]): Promise<Json[]> {
    if (hasReads) return inParallel(some, runWithinLimit);
    const outcomes: Json[] = [];
    for (const wave of slices(some, BATCH_WRITES_AT_ONCE)) {
      outcomes.push(...(await Promise.all(wave.map((item) => muster.run((ready) => runItem({ ...item, ready }))))));
    }
    return outcomes;
  }
  return [...(await run(items.slice(0, leaders))), ...(await run(items.slice(leaders)))];
}

async function runTogether(data: DataService, batch: Call, acting: Acting, items: readonly Call[]): Promise<Answer> {
  const toIntent = (call: Call, index: number): Intent => {
    const [route, className, id] = classPath(call.path);
    if (route !== 'classes' || !className || call.method === 'GET') {
      throw new ParseError(CODE.invalidJson, 'A transaction holds only saves and deletes of objects.');
    }
    try {
      return readIntent(data, call, acting.caller, className, id);
    } catch (error) {
      throw new Refusal(error, index);
    }
  };
  try {
    return await perform(data, batch, acting, items.map(toIntent));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { status, body } = report(data.host.log, error.cause, batch);
    return { status, body: batch.extended && error.index !== undefined ? { ...body, index: error.index } : body };
  }
}

function cannotRoute(what: string): ParseError {
  return new ParseError(CODE.invalidJson, `cannot route batch path ${what}`);
}
