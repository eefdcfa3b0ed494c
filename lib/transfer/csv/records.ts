import { Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { InputError } from '../../base/errors.ts';
import { MAX_ROW_LENGTH } from '../limits.ts';

/** A row of cells, less the empty ones at its end. Rows are numbered as a spreadsheet would, from 1. */
export interface CsvRecord {
  readonly number: number;
  readonly cells: readonly string[];
  /** With the empty cells. */
  readonly length: number;
  /** In a dump, the places of the cells that are `""`, by which `psql` tells the empty text from none. */
  readonly emptyTexts?: readonly number[];
}

const CAUSES: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: 'opens a quote that is never closed.',
  CSV_MAX_RECORD_SIZE: `is over ${MAX_ROW_LENGTH} characters long, or opens a quote that is never closed.`,
};
const AFTER_QUOTE = 'has text after a closing quote. Within quotes, a quote is written twice.';

/** The rows that hold anything. Unless `isVerbatim`, line breaks are made alike and space outside quotes is dropped. */
export async function* csvRecords(
  text: AsyncIterable<string>,
  delimiter: string,
  isVerbatim = false,
): AsyncGenerator<CsvRecord> {
  const source = Readable.from(isVerbatim ? text : plainLines(text));
  const parser = parse({
    delimiter,
    record_delimiter: isVerbatim ? ['\r\n', '\n'] : '\n',
    relax_column_count: true,
    relax_quotes: true,
    trim: !isVerbatim,
    cast: isVerbatim && ((cell, { quoting }) => (cell === '' && quoting ? null : cell)),
    max_record_size: MAX_ROW_LENGTH,
  });
  source.on('error', (error) => parser.destroy(error));
  let number = 0;
  try {
    for await (const parsed of source.pipe(parser) as AsyncIterable<(string | null)[]>) {
      number += 1;
      const extent = parsed.findLastIndex(Boolean) + 1;
      const cells = parsed.slice(0, extent).map((cell) => cell ?? '');
      const emptyTexts = isVerbatim ? parsed.flatMap((cell, i) => (cell === null ? [i] : [])) : undefined;
      const isBlank = extent === 0 || (isVerbatim && extent === 1 && !cells[0]?.trim());
      if (!isBlank) yield { number, cells, length: parsed.length, emptyTexts };
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`Row ${Number(error.records) + 1} ${CAUSES[error.code] ?? AFTER_QUOTE}`);
  } finally {
    source.destroy();
  }
}

/** One kind of line break, inside cells too, and none of the marks that joining or padding a file leaves behind. */
async function* plainLines(text: AsyncIterable<string>): AsyncGenerator<string> {
  let held = '';
  for await (const piece of text) {
    // What is at the end of a piece may mean something else once more follows.
    let end = piece.length;
    while (end > 0 && '\r\n\u001a\0'.includes(piece.charAt(end - 1))) end -= 1;
    if (end > 0) yield toLineFeeds(held + piece.slice(0, end));
    held = end > 0 ? piece.slice(end) : held + piece;
  }
}

function toLineFeeds(text: string): string {
  return text.replace(/(\r{1,2}\n|\r|\n)\uFEFF?/g, '\n');
}
