// What a push says, and to whom: plain values in, plain values out.

import { groupBy } from '../../base/group-by.ts';
import { readIsoDate } from '../../base/iso-date.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { CODE, ParseError } from '../errors.ts';

const TRANSLATED = /^(alert|title)-(.+)$/;

/** The `where` of the installations that a push is for. */
export function audienceOf({ where, channels }: JsonObject): Json {
  if (where !== undefined && channels !== undefined)
    throw refusal('Channels and query can not be set at the same time.');
  if (channels !== undefined) return { channels: { $in: channels } };
  if (where === undefined || where === null)
    throw refusal('Sending a push requires either "channels" or a "where" query.');
  return where;
}

/** When a push is to go out, and its body as Parse's adapters expect it: with its end in milliseconds. */
export function readPush({ where, channels, ...given }: JsonObject, now: number): { time: number; body: JsonObject } {
  const { data, push_time = null, expiration_time = null, expiration_interval: interval = null } = given;
  if (!isObject(data)) throw refusal('A push needs data, such as {"alert":"Hello"}.');
  badgeChangeOf(given);
  if (typeof push_time === 'string' && !/T.*(Z|[+-]\d\d:?\d\d)$/.test(push_time)) {
    throw refusal(
      "push_time needs a zone, as in 2030-01-01T09:00Z. Sending by each device's local time is not offered.",
    );
  }
  const time = push_time === null ? now : readTime('push_time', push_time);
  if (interval === null) {
    const end = expiration_time !== null && { expiration_time: readTime('expiration_time', expiration_time) };
    return { time, body: { ...given, ...end } };
  }
  if (expiration_time !== null) throw refusal('Both expiration_time and expiration_interval cannot be set');
  if (typeof interval !== 'number' || interval <= 0)
    throw refusal('expiration_interval must be a number greater than 0');
  return { time, body: { ...given, expiration_time: time + interval * 1000 } };
}

/** What a push does to the `badge` of each installation that it goes to. */
export function badgeChangeOf({ data }: JsonObject): Operation | undefined {
  const { badge = null } = data as JsonObject;
  if (badge === null) return undefined;
  const path = ['badge'];
  const [name, amount] = isObject(badge) ? [badge.__op, Number(badge.amount)] : [badge, 1];
  if (String(name).toLowerCase() === 'increment' && amount) return { kind: 'increment', path, amount };
  if (/^\d{1,9}$/.test(String(badge))) return { kind: 'set', path, value: Number(badge) };
  throw refusal('badge must be a whole number, "Increment" or an Increment operation.');
}

/** The bodies to send, each with the installations that get it. They differ by language and by badge. */
export function variantsOf(body: JsonObject, installations: readonly JsonObject[]): [JsonObject, JsonObject[]][] {
  const fields = Object.entries(body.data as JsonObject);
  const common = fields.filter(([key]) => !TRANSLATED.test(key));
  // Shorter locales come first, so that pt-BR overrides pt.
  const translations = fields
    .flatMap(([key, text]) => {
      const [, field, locale] = TRANSLATED.exec(key) ?? [];
      return field && locale ? [{ field, locale: tagOf(locale), text }] : [];
    })
    .sort((a, b) => a.locale.length - b.locale.length);
  const counts = badgeChangeOf(body)?.kind === 'increment';
  const groups = groupBy(installations, ({ localeIdentifier, badge }) => {
    const own = translations.filter(({ locale }) => tagOf(localeIdentifier).startsWith(locale));
    const data = Object.fromEntries([...common, ...own.map(({ field, text }) => [field, text])]);
    return JSON.stringify({ ...body, data: counts ? { ...data, badge } : data });
  });
  return Array.from(groups, ([text, group]) => [JSON.parse(text), group]);
}

function tagOf(locale: Json | undefined): string {
  return `${locale ?? ''}-`.toLowerCase().replaceAll('_', '-');
}

function readTime(name: string, given: Json): number {
  const time = (typeof given === 'number' ? new Date(given * 1000) : readIsoDate(given))?.getTime();
  if (time === undefined || Number.isNaN(time)) throw refusal(`${name} must be ISO 8601, or seconds since 1970.`);
  return time;
}

function refusal(message: string): ParseError {
  return new ParseError(CODE.pushMisconfigured, message);
}
