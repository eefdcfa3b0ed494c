import { QueryError } from '../../base/errors.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import { formatPath, type Path } from '../../model/path.ts';
import { isTagged } from '../../model/tagged.ts';
import type { FieldFilter, Filter, Order } from '../query.ts';

/** The inverse of `readWhere`, in the forms that Parse Server accepts. */
export function writeWhere(filter: Filter): JsonObject {
  if (filter.kind === 'readableBy')
    throw new QueryError('Access is decided by the server, and cannot be sent in a query.');
  if (filter.kind === 'not') {
    const inner = filter.filter;
    if (inner.kind === 'eq') return { [keyOf(inner.path)]: { $ne: inner.value } };
    if (inner.kind === 'in') return { [keyOf(inner.path)]: { $nin: inner.values } };
    if (inner.kind === 'exists') return { [keyOf(inner.path)]: { $exists: false } };
    return { $nor: [writeWhere(inner)] };
  }
  if (!('filters' in filter)) return { [keyOf(filter.path)]: writeCondition(filter) };

  const clauses = filter.filters.map(writeWhere);
  if (filter.kind === 'or') return clauses.length > 0 ? { $or: clauses } : { objectId: { $in: [] } };
  const entries = clauses.flatMap(Object.entries);
  return new Map(entries).size === entries.length ? Object.fromEntries(entries) : { $and: clauses };
}

export function writeOrder(order: readonly Order[]): string {
  const termOf = ({ path, caseless, search }: Order): string => {
    const key = keyOf(path).replace(/^caseless\(/, '\\$&');
    return search ? '$score' : caseless ? `caseless(${key})` : key;
  };
  return order.map((entry) => (entry.descending ? '-' : '') + termOf(entry)).join();
}

/** A field's name must never be read as an operator, a direction or the next entry of an order. */
function keyOf(path: Path): string {
  return formatPath(path).replace(/^[$-]|,/g, '\\$&');
}

function writeCondition(filter: FieldFilter): Json {
  switch (filter.kind) {
    case 'in':
    case 'containedBy':
      return { [`$${filter.kind}`]: filter.values };
    case 'exists':
      return { $exists: true };
    case 'regex':
      return { $regex: filter.pattern, ...(filter.flags && { $options: filter.flags }) };
    case 'text': {
      const { term, caseSensitive, diacriticSensitive } = filter;
      const sensitivity = {
        ...(caseSensitive && { $caseSensitive: true }),
        ...(diacriticSensitive && { $diacriticSensitive: true }),
      };
      return { $text: { $search: { $term: term, ...sensitivity } } };
    }
    case 'withinSphere':
      return { $geoWithin: { $centerSphere: [filter.center, filter.radians] } };
    case 'withinBox':
      return { $within: { $box: [filter.southwest, filter.northeast] } };
    case 'withinPolygon':
      return { $geoWithin: { $polygon: filter.vertices } };
    case 'containsPoint':
      return { $geoIntersects: { $point: filter.point } };
    default: {
      // An object that a user supplied must never be read as operators.
      const { kind, value } = filter;
      const isPlain = !isObject(value) || (isTagged(value) && !Object.keys(value).some((key) => key[0] === '$'));
      return kind === 'eq' && isPlain ? value : { [`$${kind}`]: value };
    }
  }
}
