import { InputError } from '../../base/errors.ts';
import type { SchemaField } from '../../data/schema/fields.ts';
import { quote } from '../text.ts';
import type { CellReading } from './cells.ts';
import type { DateOrder } from './dates.ts';
import type { Heading } from './header.ts';
import type { DecimalMark } from './numbers.ts';
import type { CellSighting, Spellings, Survey } from './survey.ts';

export interface CsvColumn extends Heading {
  readonly reading: CellReading;
  /** What a user would want to know of how it was read. */
  readonly notes: readonly string[];
}

export interface Conventions {
  readonly delimiter: string;
  readonly decimal?: DecimalMark;
  readonly dates?: DateOrder;
  readonly isDump?: boolean;
}

const DATE_NAMES = /[Dd]at(e|um)|[Dd]ay|[Ss]ince|[Uu]ntil|[Bb]orn|ed(At|On|_at|_on)?$/;

export interface Surveyed extends Heading {
  readonly survey: Survey;
}

/** Settles how each column is read: by an option, by its own cells, or by the other columns. It never guesses. */
export function settleColumns(surveyed: readonly Surveyed[], given: Conventions): CsvColumn[] {
  const { isDump } = given;
  const infer = ({ name, survey }: Surveyed): SchemaField =>
    isDump && survey.values > 0 && survey.areFlags ? { type: 'Boolean' } : survey.infer(name);
  const typed = surveyed.map((column) => ({ ...column, ...(column.field ?? infer(column)) }));
  const ofType = (type: string): Surveyed[] => typed.filter((column) => column.name && column.type === type);
  const decimalOfFile = agreed(ofType('Number'), ({ numbers }) => numbers);
  const datesOfFile = agreed(ofType('Date'), ({ dates }) => dates);

  function decimalOf({ name, survey: { numbers } }: Surveyed): DecimalMark {
    const way = given.decimal ?? numbers.proven(name) ?? decimalOfFile;
    // Where commas divide the cells, a point has only one meaning.
    if (way || !numbers.doubt || (given.delimiter === ',' && !numbers.doubt.cell.includes(','))) return way ?? '.';
    throw ambiguous(
      name,
      numbers.doubt,
      'its mark may divide thousands or decimals',
      '--decimal point or --decimal comma',
    );
  }

  function datesOf({ name, survey: { dates } }: Surveyed): DateOrder {
    const way = given.dates ?? dates.proven(name) ?? datesOfFile;
    if (way || !dates.doubt) return way ?? 'dmy';
    throw ambiguous(name, dates.doubt, 'the day or the month may come first', '--dates dmy or --dates mdy');
  }

  return typed.map((column) => {
    const { title, name, field, type, targetClass } = column;
    if (name) checkCells(column, type);
    const decimal = name && type === 'Number' ? decimalOf(column) : '.';
    const dates = name && type === 'Date' ? datesOf(column) : 'dmy';
    const reading = { type, targetClass, decimal, dates, isDump };
    return { title, name, field, reading, notes: [...notesOn(column, type)] };
  });
}

function checkCells({ name, field, survey }: Surveyed, type: string): void {
  if (!field && type === 'Number' && survey.twins) {
    const [{ cell, row }, twin] = survey.twins;
    throw ambiguous(
      name,
      twin,
      `it is the same number as ${quote(cell)} in row ${row}, but not the same version`,
      `--type ${name}=String or --type ${name}=Number`,
    );
  }
  const outlier = field ? undefined : survey.outlier(name);
  const [one, other] = type === 'Number' ? survey.currencies.values() : [];
  const odd = outlier ?? other;
  if (!odd) return;
  const cause = outlier
    ? `is among ${outlier.among}, and is not one`
    : `is in another currency than ${quote(one?.cell ?? '')}`;
  const wayOut = `Correct it, or keep the column as text with --type ${name}=String.`;
  throw new InputError(`Row ${odd.row}, column ${name}: ${quote(odd.cell)} ${cause}. ${wayOut}`);
}

function agreed<Way extends string>(
  columns: readonly Surveyed[],
  spellings: (survey: Survey) => Spellings<Way>,
): Way | undefined {
  const ways = new Set(columns.flatMap(({ survey }) => [...spellings(survey).proofs.keys()]));
  return ways.size === 1 ? [...ways][0] : undefined;
}

function ambiguous(column: string, { row, cell }: CellSighting, why: string, options: string): InputError {
  return new InputError(`Row ${row}, column ${column}: ${quote(cell)} is ambiguous, for ${why}. Pass ${options}.`);
}

function* notesOn({ title, name, field, survey }: Surveyed, type: string): Generator<string> {
  const { numbers, values, gap, zoneless } = survey;
  const at = ({ row, cell }: CellSighting): string => `${quote(cell)} in row ${row}`;
  if (!name) {
    if (values > 0) yield `${title ? `The column ${quote(title)}` : 'A column with no title'} is left out.`;
    return;
  }
  if (name !== title) yield `The column ${quote(title)} fills the field ${name}.`;
  if (!field && numbers.misfit && numbers.fitting * 2 > values)
    yield `${name} is text, because of ${at(numbers.misfit)}.`;
  const [amount] = type === 'Number' ? survey.currencies.values() : [];
  if (amount) yield `In ${name}, amounts such as ${at(amount)} lose their currency sign.`;
  if (!field && type === 'Number' && survey.areSerials && DATE_NAMES.test(name)) {
    yield `${name} holds numbers. If they are a spreadsheet's dates, pass --type ${name}=Date.`;
  }
  if (!field && type === 'Number' && survey.padded) {
    yield `In ${name}, ${at(survey.padded)} loses its last zero. If these are versions, pass --type ${name}=String.`;
  }
  if (gap && type !== 'String' && type !== 'Pointer') yield `In ${name}, cells such as ${at(gap)} are taken as empty.`;
  if (zoneless && type === 'Date') yield `In ${name}, times with no zone, such as ${at(zoneless)}, are taken as UTC.`;
}
