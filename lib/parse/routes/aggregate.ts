import { isArray, isObject, type Json } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { checkClassName } from '../../data/schema/names.ts';
import type { DataService } from '../../data/service.ts';
import { toPath } from '../../model/path.ts';
import { countBy } from '../../store/count-by.ts';
import { capped, fromDocument, runPipeline } from '../aggregate/pipeline.ts';
import type { Answer, Call, Routes } from '../http/call.ts';
import { readJson } from '../http/read-json.ts';
import type { Reading } from '../read/where.ts';
import { readingOf, resolveWhere } from '../read/where.ts';

export function aggregateRoutes(data: DataService): Routes {
  return { 'GET /aggregate/*': (call, acting, className) => aggregate(readingOf(data, acting), call, className) };
}

async function aggregate(reading: Reading, call: Call, className: string): Promise<Answer> {
  const { reader, schemas } = reading;
  requireMaster(reader.caller);
  checkClassName(className);
  const { distinct, where, pipeline, hint, explain, comment, readPreference, ...stages } = call.params;
  if (distinct !== undefined) return { body: { results: await distinctValues(reading, className, distinct, where) } };

  // The stages come as a list, as the keys of one object, or as options of their own.
  const parsed = (name: string, value: Json): Json =>
    typeof value === 'string' && /^\s*[[{]/.test(value) ? readJson(value, name, CODE.invalidQuery) : value;
  const given = pipeline === undefined ? stages : parsed('pipeline', pipeline);
  const steps = isObject(given)
    ? Object.entries(given).map(([name, value]) => ({ [name]: parsed(name, value) }))
    : given;
  if (!isArray(steps)) throw new ParseError(CODE.invalidQuery, 'pipeline must be an array of stages.');
  const narrowing = where === undefined ? [] : [{ $match: parsed('where', where) }];
  const documents = await runPipeline(reader, await schemas.get(className), [...narrowing, ...steps]);
  return { body: { results: documents.map(fromDocument) } };
}

async function distinctValues(reading: Reading, className: string, key: Json, where: Json | undefined): Promise<Json> {
  if (typeof key !== 'string') throw new ParseError(CODE.invalidQuery, 'distinct takes the name of a field.');
  const { filter } = await resolveWhere(reading, where);
  const tallies = await countBy(reading.reader, { className, filter }, { path: toPath(key), each: true }, capped);
  return tallies.map(({ value }) => value);
}
