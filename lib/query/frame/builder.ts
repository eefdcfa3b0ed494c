import { Frame, frozenRow } from './frame.ts';

/** Gathers rows for a Frame. Each is copied as it is added. */
export class Builder<Row extends object = Record<string, unknown>> {
  readonly #rows: Row[] = [];

  constructor(rows: Iterable<Row> = []) {
    this.addRows(rows);
  }

  addRow(row: Row): this {
    this.#rows.push(frozenRow(row));
    return this;
  }

  addRows(rows: Iterable<Row>): this {
    for (const row of rows) {
      this.addRow(row);
    }
    return this;
  }

  build(): Frame<Row> {
    return new Frame(this.#rows);
  }
}
