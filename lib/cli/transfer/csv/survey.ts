import { InputError } from '../../../model/errors.ts';
import type { Field } from '../../../parse/schema/schema.ts';
import { quote } from '../text.ts';
import { meansNoValue, readBoolean, readJsonCell } from './cells.ts';
import { type DateOrder, lacksZone, readDate } from './dates.ts';
import { type DecimalMark, readNumber } from './numbers.ts';

export interface Sighting {
  readonly row: number;
  readonly cell: string;
}

/** Columns whose digits are labels, even in a file where none happens to begin with a zero. */
const CODES =
  /(^|_)(zip|plz|cep|tel|fax|isbn|ean|upc|sku)($|_)|zipcode|post(al)?_?code|code_?postal|postleitzahl|phone$|phone_?n/;

/** What a column shows of one kind of value that is written in two ways. */
export class Spellings<Way extends string> {
  /** Cells that can be read in only one way. */
  readonly proofs = new Map<Way, Sighting>();
  /** A cell that means something else in each. */
  doubt: Sighting | undefined;
  /** A cell that fits neither. */
  misfit: Sighting | undefined;
  fitting = 0;
  readonly #ways: readonly [Way, Way];
  readonly #read: (cell: string, way: Way) => number | undefined;

  constructor(ways: readonly [Way, Way], read: (cell: string, way: Way) => number | undefined) {
    this.#ways = ways;
    this.#read = read;
  }

  see(sighting: Sighting): void {
    const [one, other] = this.#ways.map((way) => this.#read(sighting.cell, way));
    if (one === undefined && other === undefined) {
      this.misfit ??= sighting;
      return;
    }
    this.fitting += 1;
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
  readonly numbers = new Spellings<DecimalMark>(['.', ','], readNumber);
  readonly dates = new Spellings<DateOrder>(['dmy', 'mdy'], readDate);
  values = 0;
  /** A cell such as `N/A`. */
  gap: Sighting | undefined;
  zoneless: Sighting | undefined;
  #isBoolean = true;
  #isJson = true;

  see(cell: string, row: number): void {
    if (cell === '' || cell === 'null') return;
    const sighting = { row, cell };
    if (meansNoValue(cell)) {
      this.gap ??= sighting;
      return;
    }
    this.values += 1;
    this.numbers.see(sighting);
    if (!this.dates.misfit) this.dates.see(sighting);
    if (!this.dates.misfit && lacksZone(cell)) this.zoneless ??= sighting;
    this.#isBoolean &&= readBoolean(cell) !== undefined;
    this.#isJson &&= /^[[{]/.test(cell) && readJsonCell(cell) !== undefined;
  }

  /** The type that all of the cells fit. */
  infer(name: string): Field {
    const isCode = CODES.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase());
    if (this.values === 0) return { type: 'String' };
    if (!this.numbers.misfit && !isCode) return { type: 'Number' };
    if (!this.dates.misfit) return { type: 'Date' };
    return { type: this.#isBoolean ? 'Boolean' : this.#isJson ? 'Json' : 'String' };
  }
}
