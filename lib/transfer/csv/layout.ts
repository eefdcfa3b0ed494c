import { InputError } from '../../base/errors.ts';
import { SAMPLE_LENGTH, SAMPLE_ROWS } from '../limits.ts';
import { quote, type Text } from '../text.ts';
import { readCellDate } from './dates.ts';
import { readNumber } from './numbers.ts';
import { type CsvRecord, csvRecords } from './records.ts';

export interface CsvLayout {
  readonly delimiter: string;
  readonly header: CsvRecord;
  /** The rows above the header that are not blank. */
  readonly titles: readonly CsvRecord[];
  /** A database's tool wrote it, and no spreadsheet has saved it since, so every character in it is meant. */
  readonly isVerbatim: boolean;
}

/** Of two that fit equally well the earlier wins, because commas also turn up in numbers and prose. */
const DELIMITERS = ['\t', ';', '|', ','];

const DUMP_HEADER = /^(?=(\w+,)*(_id|_rperm)\b)[\w,]+\r?\n/;

/** Finds the delimiter and the header from the first rows, unless they are given. */
export async function findLayout(text: Text, given: { delimiter?: string; header?: number }): Promise<CsvLayout> {
  const sample = await sampleOf(text);
  const stated = given.delimiter ?? /^"?sep=(.)"?\s*$/im.exec(sample.slice(0, 10))?.[1];
  const isVerbatim = DUMP_HEADER.test(sample);
  const layouts: (CsvLayout & { readonly fit: number; readonly below: readonly CsvRecord[] })[] = [];
  for (const delimiter of stated ? [stated] : DELIMITERS) {
    const records = await firstRecords(sample, delimiter, SAMPLE_ROWS + (given.header ?? 0));
    const at = given.header ? records.findIndex(({ number }) => number === given.header) : findHeader(records);
    const header = records[at];
    if (!header) continue;
    const fitting = records.slice(at).filter((record) => fitsLayout(record, header)).length;
    const fit = header.cells.length > 1 ? fitting : 0;
    layouts.push({ delimiter, header, titles: records.slice(0, at), isVerbatim, fit, below: records.slice(at + 1) });
  }
  const [best] = layouts.sort((a, b) => b.fit - a.fit);
  if (!best) throw new InputError(given.header ? `Row ${given.header} is blank or missing.` : 'The file has no rows.');
  if (!given.header) checkHeader(best.header, best.below);
  return best;
}

/** Whether a row has a cell for each column, and nothing beyond them. */
export function fitsLayout({ cells, length }: CsvRecord, header: CsvRecord): boolean {
  return length >= header.cells.length && cells.length <= header.cells.length;
}

/** Whether a row has fewer cells than the header, and enough that it is no footnote. Editors drop the last empty ones. */
export function isShort({ length }: CsvRecord, header: CsvRecord): boolean {
  return length < header.cells.length && length * 2 >= header.cells.length;
}

export function isYear(cell: string): boolean {
  return /^(1[89]|2[01])\d\d$/.test(cell);
}

async function sampleOf(text: Text): Promise<string> {
  let sample = '';
  for await (const piece of text()) {
    sample += piece;
    if (sample.length >= SAMPLE_LENGTH) break;
  }
  return sample;
}

async function firstRecords(sample: string, delimiter: string, most: number): Promise<CsvRecord[]> {
  const records: CsvRecord[] = [];
  try {
    for await (const record of csvRecords(linesOf(sample), delimiter)) {
      if (!/^sep=.?$/i.test(record.cells.join(delimiter)) && records.push(record) === most) break;
    }
  } catch (error) {
    // The sample is cut anywhere, and the delimiter may be the wrong one. Real faults are met in the full reading.
    if (!(error instanceof InputError)) throw error;
  }
  return records;
}

/** Piecemeal, so that the rows before a fault are delivered. */
async function* linesOf(sample: string): AsyncGenerator<string> {
  for (const line of sample.split(/(?<=\n)/)) yield await new Promise<string>((give) => setImmediate(give, line));
}

/** The first row that is as wide as a typical one and mostly filled. A title is neither. */
function findHeader(records: readonly CsvRecord[]): number {
  const widths = records.map(({ cells }) => cells.length).sort((a, b) => a - b);
  const typical = widths[widths.length >> 1] ?? 0;
  const widest = widths.at(-1) ?? 0;
  const at = records.findIndex(({ number, cells, length }, i) => {
    const filled = cells.filter(Boolean).length;
    const next = records[i + 1];
    const standsApart = next !== undefined && next.number > number + 1;
    if (widest === 1) return !(standsApart && /\s/.test(cells.join('')));
    const isPadded = cells.length < length && cells.length < (next?.cells.length ?? 0);
    return cells.length >= typical && filled * 2 >= cells.length && !isPadded && !cells[0]?.startsWith('# ');
  });
  return Math.max(at, 0);
}

function checkHeader({ number, cells }: CsvRecord, below: readonly CsvRecord[]): void {
  // A year is a title if what stands under it is mostly something else.
  const titlesYear = (i: number): boolean =>
    isYear(cells[i] ?? '') && below.filter((record) => isYear(record.cells[i] ?? '')).length * 2 < below.length;
  const value = cells.find(
    (cell, i) =>
      !titlesYear(i) && (readNumber(cell, '.') ?? readNumber(cell, ',') ?? readCellDate(cell, 'dmy')) !== undefined,
  );
  if (value === undefined) return;
  throw new InputError(
    `Row ${number} looks like data, not like the names of columns: it holds ${quote(value)}. ` +
      "Add a header, or give the header's row with --header, and the delimiter with --delimiter if need be.",
  );
}
