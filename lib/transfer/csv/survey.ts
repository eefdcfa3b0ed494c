import { InputError } from '../../base/errors.ts';
import type { SchemaField } from '../../data/schema/fields.ts';
import { quote } from '../text.ts';
import { meansNoValue, readBoolean, readJsonCell } from './cells.ts';
import { type DateOrder, lacksZone, readCellDate, readSerial } from './dates.ts';
import { type DecimalMark, readNumber, splitCurrency } from './numbers.ts';

export interface CellSighting {
  readonly row: number;
  readonly cell: string;
  /** Its row lacks cells, and if those were not the last, this one is in the wrong column. */
  readonly mayBeShifted?: boolean;
}

/** Columns whose digits are labels, even in a file where none happens to begin with a zero. */
const CODES =
  /(^|_)(zip|plz|cep|tel|fax|isbn|ean|upc|sku|version)($|_)|zipcode|post(al)?_?code|code_?postal|postleitzahl|phone$|phone_?n/;

const VERSION = /^\d\d?\.[1-9]\d?$/;

/** What a spreadsheet or a program writes for a calculation that went wrong. */
const MISCALCULATED = /^(#[A-ZÀ-Ý/0]+[!?]|#{3,}|[-+]?inf(inity)?)$/i;

/** What a column shows of one kind of value that is written in two ways. */
export class Spellings<Way extends string> {
  /** Cells that can be read in only one way. */
  readonly proofs = new Map<Way, CellSighting>();
  /** A cell that means something else in each. */
  doubt: CellSighting | undefined;
  /** A cell that fits neither. */
  misfit: CellSighting | undefined;
  fitting = 0;
  /** Of the cells, in each way. */
  readonly sums: [number, number] = [0, 0];
  readonly #ways: readonly [Way, Way];
  readonly #read: (cell: string, way: Way) => number | undefined;

  constructor(ways: readonly [Way, Way], read: (cell: string, way: Way) => number | undefined) {
    this.#ways = ways;
    this.#read = read;
  }

  see(sighting: CellSighting): void {
    const [one, other] = this.#ways.map((way) => this.#read(sighting.cell, way));
    if (one === undefined && other === undefined) {
      this.misfit ??= sighting;
      return;
    }
    this.fitting += 1;
    this.sums[0] += one ?? 0;
    this.sums[1] += other ?? 0;
    const only = one === undefined ? this.#ways[1] : other === undefined ? this.#ways[0] : undefined;
    if (only && !this.proofs.has(only)) this.proofs.set(only, sighting);
    if (!only && one !== other) this.doubt ??= sighting;
  }

  /** The way that the column's own cells prove, if they do. */
  proven(column: string): Way | undefined {
    const [one, other] = [...this.proofs.values()];
    if (!one || !other) return [...this.proofs.keys()][0];
    throw new InputError(
      `Column ${column} is written in two ways: ${quote(one.cell)} in row ${one.row}, and ${quote(other.cell)} in ` +
        `row ${other.row}. Make them alike, or keep them as text with --type ${column}=String.`,
    );
  }
}

/** Looks at every cell of a column, so that one late `01234` makes all of it text. */
export class Survey {
  readonly numbers = new Spellings<DecimalMark>(['.', ','], (cell, mark) => readNumber(splitCurrency(cell)[0], mark));
  readonly dates = new Spellings<DateOrder>(['dmy', 'mdy'], readCellDate);
  values = 0;
  /** A cell such as `N/A`. */
  gap: CellSighting | undefined;
  zoneless: CellSighting | undefined;
  /** The first two currency signs. */
  readonly currencies = new Map<string, CellSighting>();
  areSerials = true;
  /** Whether every cell is `t` or `f`, as Postgres writes a Boolean. */
  areFlags = true;
  /** Two cells such as `1.1` and `1.10`: as numbers they are the same, and as versions they are not. */
  twins: readonly [CellSighting, CellSighting] | undefined;
  readonly #dotted = new Map<number, CellSighting>();
  #isBoolean = true;
  #isJson = true;

  see(cell: string, row: number, mayBeShifted = false): void {
    if (cell === '' || cell === 'null') return;
    const sighting = { row, cell, mayBeShifted };
    if (meansNoValue(cell)) {
      this.gap ??= sighting;
      return;
    }
    this.values += 1;
    this.numbers.see(sighting);
    this.dates.see(sighting);
    const [, currency] = splitCurrency(cell);
    if (currency && this.currencies.size < 2 && !this.currencies.has(currency)) this.currencies.set(currency, sighting);
    this.areSerials &&= readSerial(cell) !== undefined;
    this.areFlags &&= cell === 't' || cell === 'f';
    if (VERSION.test(cell)) this.#seeVersion(sighting);
    if (!this.dates.misfit && lacksZone(cell)) this.zoneless ??= sighting;
    this.#isBoolean &&= readBoolean(cell) !== undefined;
    this.#isJson &&= /^[[{]/.test(cell) && readJsonCell(cell) !== undefined;
  }

  /** A cell such as `1.10`, where others have a single decimal. */
  get padded(): CellSighting | undefined {
    const seen = [...this.#dotted.values()];
    return seen.some(({ cell }) => /\.\d$/.test(cell)) ? seen.find(({ cell }) => cell.endsWith('0')) : undefined;
  }

  #seeVersion(sighting: CellSighting): void {
    const { cell } = sighting;
    const other = this.#dotted.get(Number(cell));
    if (other && other.cell !== cell) this.twins ??= [other, sighting];
    if (!other) this.#dotted.set(Number(cell), sighting);
  }

  /** The type that all of the cells fit. */
  infer(name: string): SchemaField {
    if (this.values === 0) return { type: 'String' };
    if (!this.numbers.misfit && this.currencies.size < 2 && !isCode(name)) return { type: 'Number' };
    if (!this.dates.misfit) return { type: 'Date' };
    return { type: this.#isBoolean ? 'Boolean' : this.#isJson ? 'Json' : 'String' };
  }

  /**
   * A cell that alone makes text of what seem to be measures or dates. Whole numbers with an odd one among them are
   * usually labels, such as house numbers, and are text with no question.
   */
  outlier(name: string): (CellSighting & { readonly among: 'numbers' | 'dates' }) | undefined {
    const { numbers, dates, values } = this;
    if (isCode(name)) return undefined;
    const areMeasures =
      numbers.proofs.size > 0 || MISCALCULATED.test(numbers.misfit?.cell ?? '') || numbers.misfit?.mayBeShifted;
    if (numbers.misfit && areMeasures && numbers.fitting * 2 > values) return { ...numbers.misfit, among: 'numbers' };
    return dates.misfit && dates.fitting * 2 > values ? { ...dates.misfit, among: 'dates' } : undefined;
  }
}

function isCode(name: string): boolean {
  return CODES.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase());
}
