import { InputError } from '../../base/errors.ts';
import { isArray, type Json } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import type { SchemaField } from '../../data/schema/fields.ts';
import { dateValue, geoPoint, pointer } from '../../model/tagged.ts';
import { SPELT_AS_TEXT } from '../dump/database-values.ts';
import { quote } from '../text.ts';
import { type DateOrder, readCellDate, readSerial } from './dates.ts';
import { unguardFormula } from './formula-guard.ts';
import { type DecimalMark, readNumber, splitCurrency } from './numbers.ts';

/** How the cells of a column are read. Besides Parse's types there is `Json`, for a cell that holds any JSON. */
export interface CellReading extends SchemaField {
  readonly decimal: DecimalMark;
  readonly dates: DateOrder;
  /** The file is from Parse's database, and has none of a spreadsheet's escapes. */
  readonly isDump?: boolean;
}

/** As Excel writes them in its commonest languages. */
const TRUE = /^(true|wahr|vrai|verdadero|verdadeiro|vero|waar|prawda|истина)$/i;
const FALSE = /^(false|falsch|faux|falso|onwaar|fałsz|ложь)$/i;
const NO_VALUE = /^(null|none|nan|#?n\/?a|\\N|[-–—])$/i;

/** What programs and people write for nothing. In a column of text it is text, for NA is also Namibia. */
export function meansNoValue(cell: string): boolean {
  return NO_VALUE.test(cell);
}

export function readBoolean(cell: string): boolean | undefined {
  return TRUE.test(cell) || (FALSE.test(cell) ? false : undefined);
}

export function readJsonCell(cell: string): Json | undefined {
  try {
    return parseJson(unguardFormula(cell));
  } catch {
    return undefined;
  }
}

/** The value of a cell that is not empty, or `undefined` if it stands for none. */
export function readCell(cell: string, reading: CellReading): Json | undefined {
  if (reading.isDump && (reading.type === 'String' || (SPELT_AS_TEXT.includes(reading.type) && !/^[[{]/.test(cell)))) {
    return cell;
  }
  // `="01234"` is how some programs keep Excel from dropping zeros.
  if (reading.type === 'String') return /^="([^"]*)"$/.exec(cell)?.[1] ?? unguardFormula(cell);
  if (cell === 'null') return null;
  if (reading.type !== 'Pointer' && meansNoValue(cell)) return undefined;
  const value = readTyped(cell, reading);
  if (value !== undefined) return value;
  const hint = reading.type === 'Number' && /^0\d/.test(cell) ? ' As a number, it would lose its zeros.' : '';
  throw new InputError(`${quote(cell)} is not ${EXPECTED[reading.type] ?? 'JSON'}.${hint}`);
}

const EXPECTED: Readonly<Record<string, string>> = {
  Number: 'a number',
  Boolean: 'true or false',
  Date: 'a date',
  GeoPoint: 'a latitude and a longitude',
};

function readTyped(cell: string, { type, targetClass = '', decimal, dates }: CellReading): Json | undefined {
  switch (type) {
    case 'Number': {
      // In a column known to hold numbers, +1234567 and 12E3 are not codes.
      const [amount] = splitCurrency(cell);
      return readNumber(amount.replace(/^\+/, '').replace(/(?<=\de)(?=\d)/i, '+'), decimal);
    }
    case 'Boolean':
      return readBoolean(cell) ?? (/^(1|t|y|yes)$/i.test(cell) || (/^(0|f|n|no)$/i.test(cell) ? false : undefined));
    case 'Date': {
      const time = readCellDate(cell, dates) ?? readSerial(cell);
      return time === undefined ? undefined : dateValue(time);
    }
    case 'Pointer':
      return (cell.startsWith('{') && readJsonCell(cell)) || pointer(targetClass, unguardFormula(cell));
    case 'GeoPoint': {
      const pair = readJsonCell(`[${cell}]`);
      const [latitude, longitude] = isArray(pair) && pair.length === 2 ? pair : [];
      const isPair = typeof latitude === 'number' && typeof longitude === 'number';
      return isPair ? geoPoint(latitude, longitude) : readJsonCell(cell);
    }
    default:
      return readJsonCell(cell);
  }
}
