import { InputError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { getOwn } from '../../base/json.ts';
import type { SchemaField, SchemaFields } from '../../data/schema/fields.ts';
import { HEAD_FIELDS } from '../../data/schema/fields.ts';
import { isName } from '../../data/schema/names.ts';
import { ACCESS_COLUMNS, databaseNameOf, isSecretName, PASSWORD_HASH } from '../dump/database-row.ts';
import { OptionError } from '../outcome.ts';
import { quote } from '../text.ts';
import { unguardFormula } from './formula-guard.ts';
import { isYear } from './layout.ts';
import type { CsvRecord } from './records.ts';

export interface Heading {
  /** As the file has it. */
  readonly title: string;
  /** Empty for a column that is left out. */
  readonly name: string;
  /** If an option, the header or the schema says. */
  readonly field: SchemaField | undefined;
}

export interface Naming {
  /** By title. */
  readonly rename: ReadonlyMap<string, string>;
  /** By title or name. */
  readonly types: ReadonlyMap<string, string>;
  readonly fields: SchemaFields;
}

const TYPE = /^(?:String|Number|Boolean|Date|GeoPoint|Json|Pointer<(\w+)>)$/;
const RESERVED = ['length', 'className'];

/** The field that each column fills. A title may end in a type, as in `zip:String`. */
export function readHeader({ number, cells }: CsvRecord, { rename, types, fields }: Naming): Heading[] {
  const known: SchemaFields = { ...HEAD_FIELDS, [PASSWORD_HASH]: { type: 'String' }, ...fields };
  const unnamed: string[] = [];
  const headings = cells.map((cell): Heading => {
    const text = unguardFormula(cell).trim();
    const stated = text.includes(':') ? readType(text.slice(text.lastIndexOf(':') + 1)) : undefined;
    const title = stated ? text.slice(0, text.lastIndexOf(':')) : text;
    const own = databaseNameOf(title);
    if (own && ACCESS_COLUMNS.includes(own) && rename.has(title)) {
      throw new OptionError(`${title} holds access rules, so it cannot be renamed or left out.`);
    }
    const isKnown = own || title.toLowerCase() === PASSWORD_HASH;
    if (
      isSecretName(title) &&
      (rename.has(title) ? ![title, PASSWORD_HASH, ''].includes(rename.get(title) ?? '') : !isKnown)
    ) {
      throw new OptionError(
        `${title} holds secrets, so it cannot be a field. Leave it out with ${renaming(title, '')}.`,
      );
    }
    if (own && !rename.has(title)) {
      return { title, name: own, field: { type: own.endsWith('ted_at') ? 'Date' : 'String' } };
    }
    const name = rename.get(title) ?? nameOf(title, Object.keys(known)) ?? `column${unnamed.push(title)}`;
    const option = types.get(title) ?? types.get(name);
    const chosen = option === undefined ? undefined : readType(option);
    if (option !== undefined && !chosen) {
      throw new OptionError(
        `${option} is no type. Choose String, Number, Boolean, Date, GeoPoint, Json or Pointer<Class>.`,
      );
    }
    return { title, name, field: chosen ?? stated ?? getOwn(known, name) };
  });

  if (unnamed.length > 0) {
    throw new InputError(
      `In row ${number}, ${unnamed.map(quote).join(', ')} cannot be a field: a name is a letter from A to Z and then ` +
        `letters, digits or _, and is not ${RESERVED.join(' or ')}. Give each a name, or none to leave it out:\n` +
        unnamed.map((title, i) => renaming(title, `column${i + 1}`)).join(' '),
    );
  }
  const lists = headings.filter(({ name }) => name === '_rperm' || name === '_wperm');
  if (lists.length === 1) {
    throw new InputError(
      `The file has ${lists[0]?.name} alone, so half of each row's access rules is missing. Export both _rperm and _wperm.`,
    );
  }
  for (const key of [...rename.keys(), ...types.keys()]) {
    if (headings.some(({ title, name }) => key === title || key === name)) continue;
    throw new OptionError(`There is no column ${quote(key)}. The file has ${cells.map(quote).join(', ')}.`);
  }
  for (const [name, [one, other]] of groupBy(headings, ({ name }) => name)) {
    if (name && one && other) {
      throw new InputError(
        `In row ${number}, both ${quote(one.title)} and ${quote(other.title)} name the field ${name}.`,
      );
    }
  }
  return headings;
}

function readType(text: string): SchemaField | undefined {
  const [type, targetClass] = TYPE.exec(text) ?? [];
  return targetClass ? { type: 'Pointer', targetClass } : type ? { type } : undefined;
}

/** `Postal Code` is the class's own `postal_code` if it has one, or else `postalCode`. */
function nameOf(title: string, known: readonly string[]): string | undefined {
  if (title === '' || known.includes(title)) return title;
  if (isYear(title)) return `year${title}`;
  const plain = title
    .normalize('NFKD')
    .replace(/[\p{M}\p{Cf}]/gu, '')
    .replaceAll('ß', 'ss');
  const words = plain.match(/[\p{L}\p{N}]+/gu) ?? [];
  const letters = words.join('').toLowerCase();
  const camel = words.map((word, i) => (i === 0 ? word.toLowerCase() : word.charAt(0).toUpperCase() + word.slice(1)));
  const name =
    known.find((field) => field.replaceAll('_', '').toLowerCase() === letters) ??
    (isName(plain) ? plain : camel.join(''));
  return known.includes(name) || (isName(name) && !RESERVED.includes(name)) ? name : undefined;
}

/** The option, quoted so that it can be pasted into a shell. */
function renaming(title: string, name: string): string {
  return `--rename '${title.replaceAll("'", "'\\''")}=${name}'`;
}
