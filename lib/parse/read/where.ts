import { QueryError } from '../../base/errors.ts';
import { getOwn, isArray, isObject, type Json, type JsonObject } from '../../base/json.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { MAX_SUBQUERIES, MAX_SUBQUERY_ROWS } from '../../data/limits.ts';
import { ownFile } from '../../data/paths.ts';
import { JOIN } from '../../data/platform-classes.ts';
import type { Reader } from '../../data/read/reader.ts';
import { membersOf } from '../../data/relations.ts';
import { checkClassName } from '../../data/schema/names.ts';
import type { Schemas } from '../../data/schema/schemas.ts';
import type { Acting, DataService } from '../../data/service.ts';
import type { Upstream } from '../../data/upstream.ts';
import { closePolygon, readDate } from '../../data/write/values.ts';
import { toPath } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { isPointer, isTagged, pointer } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import { fieldElements } from '../../query/field-values.ts';
import type { Query } from '../../query/query.ts';
import { hasOperators, readWhere, type Where } from '../../query/where/read-where.ts';
import { findAll } from '../../store/find-all.ts';
import { orEmptyObject, readJson } from '../http/read-json.ts';
import { MAX_SUBQUERY_DEPTH } from '../limits.ts';
import { readCount, readParseOrder } from './params.ts';
import { readRelativeTime } from './relative-time.ts';

/** What it takes to answer the subqueries in a `where`. */
export interface Reading {
  readonly database: Database;
  readonly schemas: Schemas;
  readonly upstream: Upstream | undefined;
  readonly appId: string;
  readonly now: () => number;
  readonly reader: Reader;
  /** Told of a class that the answer depends on, and that is read past the reader. */
  readonly onRead?: (className: string) => void;
}

export function readingOf({ database, schemas, options, host }: DataService, { reader, upstream }: Acting): Reading {
  return { database, schemas, upstream, reader, appId: options.appId, now: host.now };
}

interface Resolving extends Reading {
  readonly depth: number;
  readonly used: { subqueries: number };
}

const SUBQUERY_OPERATORS: Readonly<Record<string, '$in' | '$nin'>> = {
  $inQuery: '$in',
  $notInQuery: '$nin',
  $select: '$in',
  $dontSelect: '$nin',
};

/** A `where`, as an object or JSON text, with its subqueries answered as the reader's caller. */
export function resolveWhere(reading: Reading, where: Json | undefined): Promise<Where> {
  const parsed = typeof where === 'string' ? readJson(where, 'where', CODE.invalidJson) : where;
  return resolve({ ...reading, depth: 0, used: { subqueries: 0 } }, parsed);
}

/** The class that a query on a relation finds, as `redirectClassNameForKey` asks. */
export async function relationTarget(schemas: Schemas, className: string, field: Json): Promise<string> {
  if (typeof field !== 'string') throw new ParseError(CODE.invalidQuery, 'redirectClassNameForKey takes a field name.');
  return schemas.relationTarget(className, field);
}

async function resolve(context: Resolving, where: Json | undefined): Promise<Where> {
  const plain = await plainClause(context, where ?? {});
  try {
    return readWhere(plain);
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new ParseError(
      /^\$(options|and|or|nor)\b/.test(error.message) ? CODE.invalidQuery : CODE.invalidJson,
      error.message,
    );
  }
}

/** The same conditions in the notation that needs no reading. Whatever is malformed is left for `readWhere` to name. */
async function plainClause(context: Resolving, clause: Json): Promise<Json> {
  if (!isObject(clause)) return orEmptyObject(clause);
  const parts: JsonObject[] = [];
  for (const [key, condition] of Object.entries(clause)) {
    if (key === '$relatedTo') {
      parts.push({ objectId: { $in: await relatedIds(context, condition) } });
    } else if (key === '$and' || key === '$or' || key === '$nor') {
      const branches: Json[] = [];
      for (const branch of isArray(condition) ? condition : []) branches.push(await plainClause(context, branch));
      parts.push({ [key]: isArray(condition) ? branches : condition });
    } else if (key.startsWith('$')) {
      throw new ParseError(CODE.invalidKeyName, `Invalid key name: ${key}`);
    } else {
      for (const plain of await plainConditions(context, condition)) parts.push({ [key]: plain });
    }
  }
  // Flat if it can be, so that the limit on nesting counts only the caller's own levels.
  const merged = Object.fromEntries(parts.flatMap(Object.entries));
  return Object.keys(merged).length === parts.length ? merged : { $and: parts };
}

async function plainConditions(context: Resolving, condition: Json): Promise<Json[]> {
  if (!hasOperators(condition)) return [storedForm(context, condition)];
  const lists: Json[] = [];
  const rest: [string, Json][] = [];
  for (const [operator, operand] of Object.entries(condition)) {
    const membership = getOwn(SUBQUERY_OPERATORS, operator);
    if (membership) lists.push({ [membership]: await subqueryValues(context, operator, operand) });
    else rest.push([operator, plainOperand(context, operator, operand)]);
  }
  return rest.length > 0 ? [Object.fromEntries(rest), ...lists] : lists;
}

function plainOperand(reading: Reading, operator: string, operand: Json): Json {
  if (!isObject(operand) || !('$relativeTime' in operand)) return storedForm(reading, operand);
  if (/^\$[lg]te?$/.test(operator)) return readRelativeTime(operand.$relativeTime, reading.now());
  throw new ParseError(CODE.invalidJson, '$relativeTime can only be used with $lt, $lte, $gt and $gte.');
}

/** An operand as a save would have stored it. A date that cannot be read would otherwise match nothing, in silence. */
function storedForm(reading: Reading, operand: Json): Json {
  if (isArray(operand)) return operand.map((item) => storedForm(reading, item));
  if (isTagged(operand, 'File') && typeof operand.name === 'string') {
    const own = ownFile(reading.appId, operand.name);
    return typeof operand.url === 'string' && !operand.url.endsWith(own.url) ? operand : own;
  }
  if (!isTagged(operand, 'Date')) return closePolygon(operand);
  const date = readDate(operand.iso);
  if (date) return date;
  throw new ParseError(CODE.invalidJson, 'A Date in a query needs an iso like 2030-01-31T12:00:00.000Z.');
}

async function subqueryValues(context: Resolving, operator: string, operand: Json): Promise<Json[]> {
  const { query, key } = isObject(operand) ? operand : ({} as JsonObject);
  if (operator.endsWith('Query')) {
    const objects = await runSubquery(context, operator, operand, []);
    return objects.map(({ className, id }) => pointer(className, id));
  }
  if (typeof key !== 'string') throw new ParseError(CODE.invalidQuery, `${operator} takes a query and a key.`);
  const path = toPath(key);
  // A key may lead through a pointer, as `team.city` does.
  const objects = await runSubquery(context, operator, query, path);
  return objects
    .flatMap((object) => fieldElements(object, path))
    .filter((value) => value !== undefined)
    .map((value) => (isTagged(value, 'Object') ? pointerToEmbedded(value) : value));
}

async function runSubquery(
  context: Resolving,
  operator: string,
  given: Json | undefined,
  selected: readonly string[],
): Promise<StoredObject[]> {
  if (!isObject(given) || typeof given.className !== 'string') {
    throw new ParseError(CODE.invalidQuery, `${operator} takes a query with a className and a where.`);
  }
  checkClassName(given.className);
  const inner = deeper(context);
  const { redirectClassNameForKey: redirect } = given;
  const where = await resolve(inner, given.where);
  const limit = readCount(given, 'limit') ?? Number.POSITIVE_INFINITY;
  const query: Query = {
    className: redirect ? await relationTarget(context.schemas, given.className, redirect) : given.className,
    filter: where.filter,
    order: readParseOrder(given.order) ?? where.order,
    skip: readCount(given, 'skip'),
    limit: Math.min(limit, MAX_SUBQUERY_ROWS + 1),
    keys: selected.length > 0 ? [selected.slice(0, 1)] : [],
    include: selected.length > 1 && selected[1] !== 'objectId' ? [selected.slice(0, -1)] : undefined,
  };
  const objects: StoredObject[] = [];
  for await (const object of findAll(context.reader, query, 2000)) objects.push(object);
  if (objects.length <= MAX_SUBQUERY_ROWS) return objects;
  throw new ParseError(
    CODE.invalidQuery,
    `The query in ${operator} matches over ${MAX_SUBQUERY_ROWS} objects. Narrow it.`,
  );
}

/** A relation is part of its owner: whoever cannot see that field of that object finds it empty. */
async function relatedIds(context: Resolving, operand: Json): Promise<string[]> {
  const { object, key: field } = isObject(operand) ? operand : ({} as JsonObject);
  // The SDKs also ask for the relation of an object that has not been saved.
  if (isTagged(object, 'Pointer') && object.objectId === undefined) return [];
  if (!isPointer(object) || typeof field !== 'string') {
    throw new ParseError(CODE.invalidQuery, '$relatedTo takes a pointer as its object, and a key.');
  }
  const { database, schemas, upstream, reader, onRead } = deeper(context);
  const { className, objectId: id } = object;
  checkClassName(className);
  if (upstream?.holds(className)) {
    throw new ParseError(CODE.invalidQuery, `${className} is relayed, so its relations hold only relayed classes.`);
  }
  // Called for its re-read, in case the relation is newer than the schema that we remember.
  await schemas.relationTarget(className, field);
  onRead?.(JOIN);
  const [owner] = await reader.get([{ className, id }]);
  return owner && getOwn(owner.data, field) ? membersOf(database, { className, field }, [id]) : [];
}

function deeper(context: Resolving): Resolving {
  context.used.subqueries += 1;
  if (context.depth < MAX_SUBQUERY_DEPTH && context.used.subqueries <= MAX_SUBQUERIES) {
    return { ...context, depth: context.depth + 1 };
  }
  throw new ParseError(
    CODE.invalidQuery,
    `A query has at most ${MAX_SUBQUERIES} subqueries, nested at most ${MAX_SUBQUERY_DEPTH} deep.`,
  );
}

function pointerToEmbedded({ className = null, objectId = null }: JsonObject): Json {
  return { __type: 'Pointer', className, objectId };
}
