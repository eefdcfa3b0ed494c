import { QueryError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { getOwn, isArray, isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Reader } from '../../data/read/reader.ts';
import type { SchemaFields } from '../../data/schema/fields.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { dateValue, isPointer } from '../../model/tagged.ts';
import { identityOf } from '../../query/aggregate/accumulators.ts';
import { grouping } from '../../query/aggregate/group.ts';
import { compareSortKeys, sortKeyOf } from '../../query/order.ts';
import type { Filter } from '../../query/query.ts';
import { findAll } from '../../store/find-all.ts';
import { MAX_PIPELINE_ROWS, MAX_PIPELINE_STAGES } from '../limits.ts';
import { readCount } from '../read/params.ts';
import { countedDocuments, countedPath } from './counted.ts';
import { ACCUMULATORS, compileExpression, documentPath, valueIn } from './expression.ts';
import { matchStage, storedFilter } from './match.ts';
import * as reshape from './reshape.ts';

type Documents = AsyncIterable<JsonObject>;
type Stage = (input: Documents) => Documents;

interface Context {
  readonly reader: Reader;
  readonly fields: SchemaFields;
}

/** Runs MongoDB's stages over a class. Documents stream through, so only `$sort` and `$lookup` hold them all. */
export async function runPipeline(reader: Reader, schema: ClassSchema, steps: readonly Json[]): Promise<JsonObject[]> {
  if (steps.length > MAX_PIPELINE_STAGES) throw new QueryError(`A pipeline has at most ${MAX_PIPELINE_STAGES} stages.`);
  const { className, fields } = schema;
  const first = isObject(steps[0]) && Object.keys(steps[0]).length === 1 ? steps[0].$match : undefined;
  const filter = isObject(first) && !('$expr' in first) ? storedFilter(first, fields) : undefined;
  const stages = steps.slice(filter ? 1 : 0).map((step) => compileStage(step, { reader, fields }));
  const path = countedPath(steps[filter ? 1 : 0]);
  const source = path
    ? countedDocuments(reader, { className, filter }, path, capped)
    : documentsOf(reader, className, filter);
  return collect(stages.reduce((input, stage) => stage(input), source));
}

function compileStage(step: Json, context: Context): Stage {
  const entries = Object.entries(reshape.objectOperand('Each stage', step));
  const [name = '', operand = null] = entries[0] ?? [];
  const compile = entries.length === 1 ? getOwn(STAGES, name) : undefined;
  if (compile) return compile(operand, context);
  throw new QueryError(
    `Invalid aggregate stage '${Object.keys(step ?? {})}'. There are ${Object.keys(STAGES).join(', ')}.`,
  );
}

const STAGES: Readonly<Record<string, (operand: Json, context: Context) => Stage>> = {
  $match: (operand, { fields }) => each(matchStage(operand, fields)),
  $project: (operand) => each(reshape.projectStage(operand)),
  $addFields: (operand) => each(reshape.addFieldsStage(operand)),
  $set: (operand) => each(reshape.addFieldsStage(operand)),
  $unset: (operand) => each(reshape.unsetStage(operand)),
  $unwind: (operand) => each(reshape.unwindStage(operand)),
  $replaceRoot: (operand) => each(reshape.replaceRootStage(operand)),
  $group: group,
  $sort: sort,
  $skip: (operand) => slice(readCount({ $skip: operand }, '$skip') ?? 0, Number.POSITIVE_INFINITY),
  $limit: (operand) => slice(0, readCount({ $limit: operand }, '$limit') ?? 0),
  $count: (operand) =>
    chain(group({ _id: null, [reshape.nameOf('$count', operand)]: { $sum: 1 } }), each(reshape.unsetStage('_id'))),
  $sortByCount: (operand) => chain(group({ _id: operand, count: { $sum: 1 } }), sort({ count: -1 })),
  $lookup: lookup,
};

function chain(first: Stage, second: Stage): Stage {
  return (input) => second(first(input));
}

function each(change: reshape.Reshape): Stage {
  return async function* (input) {
    for await (const document of capped(input)) yield* change(document);
  };
}

function slice(start: number, end: number): Stage {
  return async function* (input) {
    let position = 0;
    for await (const document of input) {
      if (position >= start && position < end) yield document;
      if (++position >= end) return;
    }
  };
}

function group(operand: Json): Stage {
  const { _id, ...outputs } = reshape.objectOperand('$group', operand);
  if (_id === undefined) {
    throw new QueryError('$group needs an _id: the expression to group by, or null for one group.');
  }
  const measures = Object.entries(outputs).map(([name, output]) => {
    const [operator = '', source = null] = Object.entries(isObject(output) ? output : {})[0] ?? [];
    const aggregate = getOwn(ACCUMULATORS, operator);
    if (!aggregate) throw new QueryError(`${name} in $group needs one of ${Object.keys(ACCUMULATORS).join(', ')}.`);
    return { name, aggregate, read: compileExpression(source) };
  });
  const keyOf = compileExpression(_id);
  return async function* (input) {
    const { add, groups } = grouping(keyOf, measures);
    for await (const document of capped(input)) add(document);
    for (const { key, values } of groups()) {
      yield { _id: key, ...Object.fromEntries(measures.map(({ name }, i) => [name, values[i] ?? null])) };
    }
  };
}

function sort(operand: Json): Stage {
  const order = Object.entries(reshape.objectOperand('$sort', operand)).map(([name, direction]) => {
    if (direction !== 1 && direction !== -1) throw new QueryError(`${name} in $sort must be 1 or -1.`);
    return { path: ['document', ...documentPath(name)], descending: direction === -1 };
  });
  return async function* (input) {
    const keyed = (await collect(input)).map((document) => ({
      document,
      key: sortKeyOf(reshape.asObject({ document }), order),
    }));
    yield* keyed.sort((a, b) => compareSortKeys(a.key, b.key, order)).map(({ document }) => document);
  };
}

function lookup(operand: Json, { reader }: Context): Stage {
  const options = reshape.objectOperand('$lookup', operand);
  const [from = '', ...names] = ['from', 'localField', 'foreignField', 'as'].map((key) =>
    reshape.nameOf(`${key} of $lookup`, options[key]),
  );
  const [local = [], foreign = [], target = []] = names.map(documentPath);
  // A pointer joins on its id.
  const keysOf = (document: JsonObject, path: readonly string[]): Json[] =>
    [valueIn(document, path) ?? null].flat().map((value) => (isPointer(value) ? value.objectId : value));
  return async function* (input) {
    const documents = await collect(input);
    const ids = new Set(documents.flatMap((document) => keysOf(document, local)));
    const byId: Filter | undefined =
      foreign.join() === '_id' ? { kind: 'in', path: ['objectId'], values: [...ids] } : undefined;
    const links = (await collect(documentsOf(reader, from, byId))).flatMap((other) =>
      keysOf(other, foreign).map((key) => ({ key, other })),
    );
    const others = groupBy(links, ({ key }) => identityOf(key));
    let joined = 0;
    for (const document of documents) {
      const found = new Set(
        keysOf(document, local).flatMap((key) => others.get(identityOf(key))?.map((l) => l.other) ?? []),
      );
      joined += found.size;
      if (joined > MAX_PIPELINE_ROWS) throw tooManyRows();
      yield reshape.withValue(document, target, [...found]);
    }
  };
}

async function* documentsOf(reader: Reader, className: string, filter: Filter | undefined): Documents {
  for await (const object of findAll(reader, { className, filter }, 1000)) yield toDocument(object);
}

function toDocument({ id, ctime, mtime, acl, data }: StoredObject): JsonObject {
  return { ...data, _id: id, createdAt: dateValue(ctime), updatedAt: dateValue(mtime), ...(acl && { ACL: acl }) };
}

/** A document as Parse answers with it: `objectId` for `_id`, and its own times as bare text. */
export function fromDocument(document: JsonObject): JsonObject {
  const entries = Object.entries(document).map(([key, value]): [string, Json] => {
    // Parse gives null for a group whose key is empty.
    if (key === '_id' && ['""', '{}', '[]'].includes(JSON.stringify(value))) return ['objectId', null];
    if (key === '_id') return ['objectId', isPointer(value) ? value.objectId : value];
    if ((key === 'createdAt' || key === 'updatedAt') && isObject(value) && value.iso) return [key, value.iso];
    const joined = (item: Json): Json => (isObject(item) && '_id' in item ? fromDocument(item) : item);
    return [key, isArray(value) ? value.map(joined) : joined(value)];
  });
  return Object.fromEntries(entries);
}

export async function* capped<T>(input: AsyncIterable<T>): AsyncIterable<T> {
  let count = 0;
  for await (const item of input) {
    if (++count > MAX_PIPELINE_ROWS) throw tooManyRows();
    yield item;
  }
}

async function collect(input: Documents): Promise<JsonObject[]> {
  const documents: JsonObject[] = [];
  for await (const document of capped(input)) documents.push(document);
  return documents;
}

function tooManyRows(): QueryError {
  return new QueryError(`A stage works on at most ${MAX_PIPELINE_ROWS} documents. Begin with a narrower $match.`);
}
