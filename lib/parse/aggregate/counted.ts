// A pipeline that begins by counting needs only how often each value of one field occurs, which an index can tell.
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { Reader } from '../../data/read/reader.ts';
import type { Path } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Query } from '../../query/query.ts';
import { countBy } from '../../store/count-by.ts';
import { documentPath } from './expression.ts';

/** What a document has besides an object's fields. */
const OWN_FIELDS = ['_id', 'createdAt', 'updatedAt', 'ACL'];

/** The field by which `stage` counts, if it does nothing else. It is empty if all are counted together. */
export function countedPath(stage: Json | undefined): Path | undefined {
  const { $count, $sortByCount, $group } = isObject(stage) ? stage : ({} as JsonObject);
  if ($count !== undefined) return [];
  const { _id = $sortByCount, ...outputs } = isObject($group) ? $group : ({} as JsonObject);
  const isCount = (output: Json): boolean =>
    isObject(output) &&
    Object.entries(output).every(([name, of]) => name === '$count' || (name === '$sum' && typeof of === 'number'));
  if (!Object.values(outputs).every(isCount)) return undefined;
  if (_id === null) return [];
  const path = typeof _id === 'string' && /^\$\w+$/.test(_id) ? documentPath(_id.slice(1)) : undefined;
  return path && !OWN_FIELDS.includes(path[0] ?? '') ? path : undefined;
}

/** A document for each match, with only the field at `path`. */
export async function* countedDocuments(
  reader: Reader,
  query: Query,
  path: Path,
  watch: (objects: AsyncIterable<StoredObject>) => AsyncIterable<StoredObject>,
): AsyncIterable<JsonObject> {
  for (const { value, count } of await countBy(reader, query, { path }, watch)) {
    const document = Object.fromEntries(path.map((field) => [field, value]));
    for (let i = 0; i < count; i++) yield document;
  }
}
