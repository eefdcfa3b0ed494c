import { InputError } from '../../base/errors.ts';
import { type Json, jsonEqual } from '../../base/json.ts';
import { describeType } from '../../data/schema/fields.ts';
import { ACCESS_COLUMNS, isDatabaseName } from '../dump/database-row.ts';
import type { Sourced } from '../row.ts';
import { quote, type Text } from '../text.ts';
import { readCell } from './cells.ts';
import { type Conventions, type CsvColumn, settleColumns } from './columns.ts';
import { type Naming, readHeader } from './header.ts';
import { type CsvLayout, findLayout, fitsLayout, isShort } from './layout.ts';
import { type CsvRecord, csvRecords } from './records.ts';
import { surveyTable } from './survey-table.ts';

export interface CsvOptions extends Naming, Partial<Conventions> {
  /** The number of the header's row. */
  readonly header?: number;
}

export interface Table {
  /** From the start at each call. */
  rows(): AsyncIterable<Sourced>;
  readonly notes: readonly string[];
}

/** Reads all of the file once, to learn what its columns hold. */
export async function readCsv(text: Text, options: CsvOptions): Promise<Table> {
  const layout = await findLayout(text, options);
  const headings = readHeader(layout.header, options);
  const names = headings.map(({ name }) => name);
  const isDump = names.some(isDatabaseName);
  const { surveyed, asides, short, last } = await surveyTable(dataRecords(text, layout), layout.header, headings);
  const columns = settleColumns(surveyed, { ...options, delimiter: layout.delimiter, isDump });
  const unfinished = short && !(await endsInLineBreak(text)) ? last : undefined;
  const types = columns.filter(({ name }) => name).map(({ name, reading }) => `${name} (${describeType(reading)})`);
  return {
    async *rows() {
      for await (const record of dataRecords(text, layout)) {
        if (asides.some(({ number }) => number === record.number)) continue;
        const problem = misfitOf(record, layout, names, record.number === unfinished);
        yield problem ? { place: `Row ${record.number}`, problem } : readRecord(record, columns);
      }
    },
    notes: [
      ...[...layout.titles.map((title) => ({ ...title, role: 'a title' })), ...asides].map(
        ({ number, cells, role }) =>
          `Row ${number} is passed over as ${role}: ${quote(cells.filter(Boolean).join(' '))}.`,
      ),
      `Columns: ${types.join(', ')}.`,
      ...columns.flatMap(({ notes }) => notes),
      ...(short ? [`Rows with too few cells, such as row ${short.number}, are taken to lack their last ones.`] : []),
      ...(isDump && !names.some(holdsAccess) ? ['It has no columns _rperm and _wperm, so no row gets an ACL.'] : []),
    ],
  };
}

/** Files that were joined repeat their header. */
export async function* dataRecords(
  text: Text,
  { delimiter, header, isVerbatim }: CsvLayout,
): AsyncGenerator<CsvRecord> {
  for await (const record of csvRecords(text(), delimiter, isVerbatim)) {
    const isRepeat = header.cells.length > 1 && jsonEqual(record.cells, header.cells);
    if (record.number > header.number && !isRepeat) yield record;
  }
}

async function endsInLineBreak(text: Text): Promise<boolean> {
  let last = '';
  for await (const piece of text()) last = piece || last;
  return /[\r\n]$/.test(last);
}

function holdsAccess(name: string): boolean {
  return name === 'ACL' || ACCESS_COLUMNS.includes(name);
}

function misfitOf(
  record: CsvRecord,
  layout: CsvLayout,
  names: readonly string[],
  mayBeCut: boolean,
): string | undefined {
  const { header, delimiter } = layout;
  if (fitsLayout(record, header)) return undefined;
  const has = (count: number): string => `It has ${count} where the header has ${names.length} cells`;
  if (record.cells.length > names.length) {
    return `${has(record.cells.length)}. Put quotes around a cell that holds ${quote(delimiter)}.`;
  }
  if (!isShort(record, header)) return `${has(record.length)}. Complete it, or remove it.`;
  if (names.slice(record.length).some(holdsAccess))
    return `${has(record.length)}, and lacks its access rules. Complete it.`;
  return mayBeCut
    ? `${has(record.length)}, and may be cut short. If it is whole, end it with a line break.`
    : undefined;
}

function readRecord(record: CsvRecord, columns: readonly CsvColumn[]): Sourced {
  const place = `Row ${record.number}`;
  const entries: [string, Json][] = [];
  for (const [i, { name, reading }] of columns.entries()) {
    const cell = record.cells[i];
    try {
      const isEmptyText = reading.type === 'String' && record.emptyTexts?.includes(i) && !name.startsWith('_');
      // Empty as they may be, the access columns mark the row as a dump's.
      const blank = ACCESS_COLUMNS.includes(name) ? null : isEmptyText ? '' : undefined;
      const value = name && cell ? readCell(cell, reading) : blank;
      if (name && value !== undefined) entries.push([name, value]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { place: `${place}, column ${name}`, problem: error.message };
    }
  }
  return { place, row: Object.fromEntries(entries) };
}
