import { getOwn } from '../../base/json.ts';
import type { Query } from '../../query/query.ts';
import type { Mask } from '../access/mask.ts';
import { isBuiltIn } from '../schema/fields.ts';
import { isName } from '../schema/names.ts';
import type { ClassSchema } from '../schema/schema.ts';

/** Fields of built-in classes that are not shown as they are stored. */
const RESHAPED = ['password', 'authData', 'sessionToken'];

/** Whether counting the stored values gives what counting the objects would, as this caller sees them. */
export function mayTally(asked: Query, admitted: { query: Query; schema: ClassSchema; mask: Mask }): boolean {
  const { query, schema, mask } = admitted;
  // A trigger that changes the paging may mean to hold objects back.
  if (!asked.tally || query.limit !== asked.limit || query.skip !== asked.skip) return false;
  const [field] = asked.tally.path;
  if (field === undefined) return true;
  const isReshaped = getOwn(schema.relations ?? {}, field) || (isBuiltIn(schema.className) && RESHAPED.includes(field));
  return isName(field) && !isReshaped && !mask.mayHide(field) && query.keys === asked.keys;
}
