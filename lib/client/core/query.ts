// A query is plain data in Parse's own format. Each builder returns a new one.
import { getOwn, isObject, type Json, type JsonObject } from '../../model/json.ts';
import { send } from '../../store/relay/connection.ts';
import { segment } from '../../store/relay/http.ts';
import type { App, CallOptions } from './app.ts';
import { encode, type Fields, fromRow, type Saved } from './object.ts';
import { pathOf } from './save.ts';

export interface Description {
  readonly where?: Readonly<Fields>;
  readonly order?: readonly string[];
  /** The server's default, usually 100, if omitted or negative. */
  readonly limit?: number;
  readonly skip?: number;
  readonly keys?: readonly string[] | null;
  readonly include?: readonly string[];
}

type Point = { readonly latitude: number; readonly longitude: number };
type Builder<Values extends unknown[]> = (query: Description, field: string, ...values: Values) => Description;

const EARTH_RADIUS_MILES = 3958.8;
const EARTH_RADIUS_KILOMETERS = 6371;

export function emptyQuery(): Description {
  return { where: {}, order: [], limit: -1, skip: 0, keys: null, include: [] };
}

export function equalTo(query: Description, field: string, value: unknown): Description {
  if (value === undefined) return doesNotExist(query, field);
  const operand = encode(value, field);
  // An object that a user supplied must never be read as operators.
  return where(query, field, hasOperators(operand) ? { $eq: operand } : operand);
}

export const notEqualTo: Builder<[value: unknown]> = /* @__PURE__ */ operator('$ne');
export const lessThan: Builder<[value: unknown]> = /* @__PURE__ */ operator('$lt');
export const lessThanOrEqualTo: Builder<[value: unknown]> = /* @__PURE__ */ operator('$lte');
export const greaterThan: Builder<[value: unknown]> = /* @__PURE__ */ operator('$gt');
export const greaterThanOrEqualTo: Builder<[value: unknown]> = /* @__PURE__ */ operator('$gte');
export const containedIn: Builder<[values: readonly unknown[]]> = /* @__PURE__ */ operator('$in');
export const notContainedIn: Builder<[values: readonly unknown[]]> = /* @__PURE__ */ operator('$nin');
export const containsAll: Builder<[values: readonly unknown[]]> = /* @__PURE__ */ operator('$all');
export const exists: Builder<[]> = /* @__PURE__ */ operator('$exists', () => true);
export const doesNotExist: Builder<[]> = /* @__PURE__ */ operator('$exists', () => false);

export const contains: Builder<[text: string]> = /* @__PURE__ */ operator('$regex', quote);
export const startsWith: Builder<[text: string]> = /* @__PURE__ */ operator('$regex', (text) => `^${quote(text)}`);
export const endsWith: Builder<[text: string]> = /* @__PURE__ */ operator('$regex', (text) => `${quote(text)}$`);

export function matches(query: Description, field: string, pattern: RegExp | string, modifiers = ''): Description {
  const { source, flags } = typeof pattern === 'string' ? { source: pattern, flags: '' } : pattern;
  return constrain(query, field, { $regex: source, $options: modifiers + flags.replace(/[^ims]/g, '') || undefined });
}

type Subquery = [className: string, subquery: Description];

export const matchesQuery: Builder<Subquery> = /* @__PURE__ */ operator('$inQuery', nested);
export const doesNotMatchQuery: Builder<Subquery> = /* @__PURE__ */ operator('$notInQuery', nested);
export const matchesKeyInQuery: Builder<[...Subquery, key: string]> = /* @__PURE__ */ operator('$select', selected);
export const doesNotMatchKeyInQuery: Builder<[...Subquery, key: string]> = /* @__PURE__ */ operator(
  '$dontSelect',
  selected,
);

/** Orders by distance, unless the query has an order of its own. */
export const near: Builder<[point: Point]> = /* @__PURE__ */ operator('$nearSphere');
export const withinRadians: Builder<[point: Point, radians: number]> = /* @__PURE__ */ within(1);
export const withinMiles: Builder<[point: Point, miles: number]> = /* @__PURE__ */ within(EARTH_RADIUS_MILES);
export const withinKilometers: Builder<[point: Point, kilometers: number]> =
  /* @__PURE__ */ within(EARTH_RADIUS_KILOMETERS);
export const withinGeoBox: Builder<[southwest: Point, northeast: Point]> = /* @__PURE__ */ operator(
  '$within',
  (...$box) => ({ $box }),
);

export function ascending(query: Description, ...order: string[]): Description {
  return { ...query, order };
}

export function descending(query: Description, ...fields: string[]): Description {
  return ascending(query, ...fields.map((field) => `-${field}`));
}

export function skip(query: Description, skip: number): Description {
  return { ...query, skip };
}

export function limit(query: Description, limit: number): Description {
  return { ...query, limit };
}

export function include(query: Description, ...include: string[]): Description {
  return { ...query, include };
}

export function select(query: Description, ...keys: string[]): Description {
  return { ...query, keys };
}

/** Whatever matches the conditions of any of `queries`. */
export function or(...queries: Description[]): Description {
  return { where: { $or: queries.map((query) => query.where ?? {}) } };
}

export async function find<T extends object = Fields>(
  app: App,
  className: string,
  query: Description = {},
  options?: CallOptions,
): Promise<Saved<T>[]> {
  const { results } = await ask(app, className, toWire(query), options);
  return (results as JsonObject[]).map((row) => fromRow(className, row));
}

export async function count(
  app: App,
  className: string,
  query: Description = {},
  options?: CallOptions,
): Promise<number> {
  return (await ask(app, className, { ...toWire({ where: query.where, limit: 0 }), count: 1 }, options))
    .count as number;
}

export async function get<T extends object = Fields>(
  app: App,
  className: string,
  objectId: string,
  options: CallOptions & Pick<Description, 'keys' | 'include'> = {},
): Promise<Saved<T>> {
  return fromRow(className, await send(app.connection(options), 'GET', pathOf(className, objectId), toWire(options)));
}

function ask(app: App, className: string, body: object, options?: CallOptions): Promise<JsonObject> {
  return send(app.connection(options), 'GET', `classes/${segment(className)}`, body);
}

function toWire({ where, order, limit = -1, skip, keys, include }: Description): JsonObject {
  return encode({
    where,
    order: order?.join() || undefined,
    limit: limit < 0 ? undefined : limit,
    skip: skip || undefined,
    keys: keys?.join(),
    include: include?.join() || undefined,
  }) as JsonObject;
}

function operator<Values extends unknown[]>(
  name: string,
  operand: (...values: Values) => unknown = (...[value]) => value ?? null,
): Builder<Values> {
  return (query, field, ...values) => constrain(query, field, { [name]: operand(...values) });
}

function within(radius: number): Builder<[Point, number]> {
  return (query, field, $nearSphere, distance) =>
    constrain(query, field, { $nearSphere, $maxDistance: distance / radius });
}

/** Adds to the conditions on a field. One that cannot stand beside them, as a second pattern, goes under `$and`. */
function constrain(query: Description, field: string, operators: Fields): Description {
  const added = encode(operators) as JsonObject;
  const present = getOwn(query.where ?? {}, field);
  if (present === undefined) return where(query, field, added);
  if (hasOperators(present) && Object.keys(added).every((name) => !(name in present))) {
    return where(query, field, { ...present, ...added });
  }
  return where(query, '$and', [...((query.where?.$and ?? []) as Json[]), { [field]: added }]);
}

function where(query: Description, key: string, condition: Json): Description {
  return { ...query, where: { ...query.where, [key]: condition } };
}

function hasOperators(value: unknown): value is JsonObject {
  return isObject(value) && Object.keys(value).some((key) => key[0] === '$');
}

function quote(text: string): string {
  return `\\Q${text.replaceAll('\\E', '\\E\\\\E\\Q')}\\E`;
}

function nested(className: string, subquery: Description): object {
  return { where: {}, ...toWire(subquery), className };
}

function selected(className: string, subquery: Description, key: string): object {
  return { key, query: nested(className, subquery) };
}
