import { meansNoValue } from './cells.ts';
import type { Surveyed } from './columns.ts';
import type { Heading } from './header.ts';
import { fitsLayout, isShort } from './layout.ts';
import { readNumber, splitCurrency } from './numbers.ts';
import type { CsvRecord } from './records.ts';
import { Survey } from './survey.ts';

/** A row below the header that is about the table, and not in it. */
export interface Aside extends CsvRecord {
  readonly role: string;
}

const TOTAL = /^((grand |sub)?totals?|totale|totaal|sum|summe|gesamt(summe)?|suma|somme|итого|合計|合计):?$/i;
/** Displayed figures are rounded, and their total was not made from them. */
const SUM_TOLERANCE = 0.001;

/** Surveys each column. The first and last rows are judged by the others, as one may give units and the other totals. */
export async function surveyTable(
  records: AsyncIterable<CsvRecord>,
  header: CsvRecord,
  headings: readonly Heading[],
): Promise<{ surveyed: Surveyed[]; asides: Aside[]; short: CsvRecord | undefined; last: number }> {
  const surveyed = headings.map((heading) => ({ ...heading, survey: new Survey() }));
  const see = (record: CsvRecord): void => {
    for (const [i, cell] of record.cells.entries())
      surveyed[i]?.survey.see(cell, record.number, isShort(record, header));
  };
  let short: CsvRecord | undefined;
  let last = 0;
  let isFirst = true;
  let units: CsvRecord | undefined;
  let total: CsvRecord | undefined;
  for await (const record of records) {
    if (isShort(record, header)) short ??= record;
    else if (!fitsLayout(record, header)) continue;
    last = record.number;
    if (total) see(total);
    total = TOTAL.test(record.cells.find(Boolean) ?? '') ? record : undefined;
    if (isFirst && !total && !record.cells.some((cell) => /\d/.test(cell))) units = record;
    else if (!total) see(record);
    isFirst = false;
  }

  // Rows with ids come from a program, which writes neither. One that lacks its time was added by hand.
  const names = headings.map(({ name }) => name);
  const isTyped = ({ cells }: CsvRecord): boolean =>
    !names.includes('objectId') || (names.includes('createdAt') && !cells[names.indexOf('createdAt')]);
  const asides: Aside[] = [];
  if (units && isTyped(units) && givesUnits(units, surveyed)) asides.push({ ...units, role: 'units' });
  else if (units) see(units);
  if (total && isTyped(total) && addsUp(total, surveyed)) asides.push({ ...total, role: 'totals' });
  else if (total) see(total);
  return { surveyed, asides, short, last };
}

/** Whether it has words only where the other rows have numbers. */
function givesUnits({ cells }: CsvRecord, columns: readonly Surveyed[]): boolean {
  const isAllDashes = cells.every((cell) => !cell || meansNoValue(cell));
  const labelled = columns.filter((_column, i) => cells[i] && (isAllDashes || !meansNoValue(cells[i])));
  const holdsNumbers = ({ field, survey }: Surveyed): boolean =>
    survey.values > 1 && !survey.numbers.misfit && field?.type !== 'String';
  return columns.length > 1 && labelled.length > 0 && labelled.every(holdsNumbers);
}

function addsUp({ cells }: CsvRecord, columns: readonly Surveyed[]): boolean {
  return columns.some(({ survey: { numbers } }, i) =>
    (['.', ','] as const).some((mark, way) => {
      const stated = readNumber(splitCurrency(cells[i] ?? '')[0], mark);
      const gap = Math.abs((stated ?? Number.NaN) - (numbers.sums[way] ?? 0));
      return numbers.fitting > 1 && gap < Math.abs(stated ?? 0) * SUM_TOLERANCE;
    }),
  );
}
