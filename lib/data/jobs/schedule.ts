import { parseDuration } from '../../base/duration.ts';
import { InputError } from '../../base/errors.ts';
import { readIsoDate } from '../../base/iso-date.ts';
import { isArray, isObject, type JsonObject } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import { CATCH_UP_MS } from './limits.ts';

const MINUTE_MS = 60_000;
const FIRST_MONDAY = '1970-01-05';

/** The time `first`, and then one each `everyMs`. */
export interface Schedule {
  readonly first: number;
  readonly everyMs?: number;
  readonly params: JsonObject;
}

/** A schedule as an app's config spells it. */
export function scheduleOf(job: { every?: string; at?: string; params?: JsonObject }): Schedule | undefined {
  const { every, at, params = {} } = job;
  if (every === undefined && at === undefined) return undefined;
  if (every === undefined) throw new InputError("at needs every beside it, as in every: '1d'.");
  if (/[MQy]$/.test(every)) throw new InputError('Months differ in length. Run it daily, and have it check the date.');
  const first = readIsoDate(`${FIRST_MONDAY}T${at ?? '00:00'}Z`)?.getTime();
  if (first === undefined) throw new InputError(`at="${at}" is not a time of day in UTC, such as 06:30.`);
  return { first, everyMs: wholeMinutes(parseDuration(String(every), 'every')), params };
}

/** A schedule as Parse Dashboard saves it in `_JobSchedule`. */
export function readStoredSchedule({ startAfter, timeOfDay, repeatMinutes, daysOfWeek, params }: JsonObject): Schedule {
  const start = readIsoDate(startAfter);
  if (!start) throw new InputError('startAfter must be a time in ISO 8601.');
  if (isArray(daysOfWeek) && (daysOfWeek.length < 7 || daysOfWeek.some((day) => !Number(day)))) {
    throw new InputError('A schedule cannot leave days out. Run it daily, and have it check the day.');
  }
  const given = readParams(String(params || '{}'));
  if (!repeatMinutes) return { first: start.getTime(), params: given };

  const everyMs = wholeMinutes(Number(repeatMinutes) * MINUTE_MS);
  const anchor = timeOfDay ? readIsoDate(`${start.toISOString().slice(0, 10)}T${timeOfDay}`) : start;
  if (!anchor) throw new InputError('timeOfDay must be a time in UTC, such as 06:30:00.000Z.');
  const passed = Math.max(0, Math.ceil((start.getTime() - anchor.getTime()) / everyMs));
  return { first: anchor.getTime() + passed * everyMs, everyMs, params: given };
}

/** The last time on a schedule that has come, unless it is too long ago to make up for. */
export function dueTime({ first, everyMs }: Schedule, now: number): number | undefined {
  const late = everyMs ? (now - first) % everyMs : now - first;
  return now >= first && late < CATCH_UP_MS ? now - late : undefined;
}

function readParams(text: string): JsonObject {
  try {
    const params = parseJson(text);
    if (isObject(params)) return params;
  } catch {}
  throw new InputError('params must be a JSON object, as text.');
}

function wholeMinutes(milliseconds: number): number {
  if (milliseconds > 0 && milliseconds % MINUTE_MS === 0) return milliseconds;
  throw new InputError('A job repeats after a whole number of minutes.');
}
