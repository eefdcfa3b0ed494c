// Which of a class's fields a list shows, searches, and names an object by.

import { getOwn, type JsonObject } from '../../base/json.ts';
import { HEAD_FIELDS } from '../../data/schema/fields.ts';
import { withSchemaIndexes } from '../../data/schema/index-layout.ts';
import type { Field } from '../../model/field.ts';
import type { Layout } from '../../model/layout.ts';
import type { Path } from '../../model/path.ts';
import { escapePattern } from '../../query/pattern.ts';
import { and, type Filter, or } from '../../query/query.ts';
import { stemsOf } from '../../query/text-search.ts';
import { MAX_SEARCHED_FIELDS } from '../limits.ts';
import { isWithheld, type Subject } from './subject.ts';

export interface Column {
  readonly path: Path;
  /** As a Model or a schema names it, in lower case. */
  readonly type?: string;
  readonly field?: Field;
}

/** Where a class's search box looks. */
export interface Searched {
  readonly paths: readonly Path[];
  readonly byWords: boolean;
}

type Described = Pick<Subject, 'schema' | 'fields'>;

const NAMING_FIELDS = ['name', 'title', 'username', 'displayName', 'label', 'subject', 'slug', 'email'];
const SECRETS = ['password', 'sessionToken'];

/** The naming column leads. `rows` can have fields that the schema lacks, as those of a relayed class do. */
export function columnsOf(described: Described, rows: readonly JsonObject[]): Column[] {
  const known = knownColumns(described);
  const naming = namingColumn(known);
  const others = rows.flatMap(Object.keys).filter((name) => name === 'ACL' || !getOwn(described.schema.fields, name));
  return [
    ...new Set(naming ? [naming, ...known] : known),
    ...Array.from(new Set(others), (name) => ({ path: [name], type: name === 'ACL' ? 'acl' : undefined })),
  ];
}

/** The text that people know an object by: a field that is called `name` or the like, or else the first. */
export function namingPath(described: Described): Path | undefined {
  return namingColumn(knownColumns(described))?.path;
}

/**
 * Matches the object with this id, and those with this text in a field. Where words are indexed only those fields are
 * searched, for words that begin as the given ones do, because any other condition would read the whole class.
 */
export function searchFilter({ paths, byWords }: Searched, text: string): Filter {
  const inAny = (test: (path: Path) => Filter): Filter => or(paths.map(test));
  const words = stemsOf(text).map((word) => inAny((path) => ({ kind: 'text', path, term: `${word}*` })));
  const byText = byWords
    ? words.length > 0
      ? and(words)
      : or([])
    : inAny((path) => ({ kind: 'regex', path, pattern: escapePattern(text), flags: 'i' }));
  return or([{ kind: 'eq', path: ['objectId'], value: text }, byText]);
}

export function searchedIn(described: Described, layout: Layout = {}): Searched {
  const { words = [] } = withSchemaIndexes({}, layout, Object.values(described.schema.indexes ?? {}));
  const texts = knownColumns(described).filter(({ type, field }) => (field?.element?.type ?? type) === 'string');
  const paths = words.length > 0 ? words : texts.map(({ path }) => path);
  return { paths: paths.slice(0, MAX_SEARCHED_FIELDS), byWords: words.length > 0 };
}

/** The Model's fields in their order, then the schema's others. */
function knownColumns({ schema, fields }: Described): Column[] {
  const undeclared = Object.entries(schema.fields).filter(
    ([name]) => !Object.hasOwn(fields, name) && !Object.hasOwn(HEAD_FIELDS, name) && !SECRETS.includes(name),
  );
  return [
    ...declaredColumns(fields, []),
    ...undeclared.map(([name, { type }]) => ({ path: [name], type: type.toLowerCase() })),
  ];
}

function declaredColumns(fields: Described['fields'], parent: Path): Column[] {
  return Object.entries(fields).flatMap(([name, field]) => {
    const path = [...parent, name];
    if (isWithheld(field)) return [];
    return field.fields ? declaredColumns(field.fields, path) : { path, type: field.type, field };
  });
}

function namingColumn(columns: readonly Column[]): Column | undefined {
  const texts = columns.filter(({ type }) => type === 'string');
  return NAMING_FIELDS.flatMap((name) => texts.filter(({ path }) => path[0] === name))[0] ?? texts[0];
}
