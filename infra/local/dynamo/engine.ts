import { createRequire } from 'node:module';
import { Stream } from 'node:stream';
import type { Ledger } from '../storage/ledger.ts';
import type { KeyRange } from '../storage/sorted-keys.ts';
import { refusal } from './errors.ts';
import { checkExpressions, checkItem, checkKey, type Item, type KeySchema, MAX_ITEM_BYTES } from './limits.ts';

export type Input = Record<string, unknown>;
type Callback = (error?: unknown, result?: unknown) => void;

export interface TableDescription {
  readonly TableName: string;
  readonly KeySchema: KeySchema;
  readonly expiresAt?: string;
}

/** The parts of dynalite that are used here. It ships no types. */
interface Dynalite {
  db: {
    createKey(item: Item, table: TableDescription): string;
    validateKey(key: Item, table: TableDescription): Error | undefined;
    validateItem(item: Item, table: TableDescription): Error | undefined;
    checkConditional(input: Input, item: Item | undefined): Error | undefined;
  };
  validations: {
    checkTypes(input: Input, types: unknown): Input;
    checkValidations(input: Input, types: unknown, custom: unknown, store: unknown): void;
  };
  rules: { types: unknown; custom: unknown };
  action: (store: unknown, input: Input, done: Callback) => void;
}

export const TABLE_PREFIX = 'table/';
export const rowPrefix = (table: string): string => `row/${table}/`;

const require = createRequire(import.meta.url);

/**
 * dynalite's validation, expressions and item operations, run over a Ledger in place of its LevelDB. Its callbacks
 * then all fire at once, so each operation is a plain function call and several can share one commit.
 */
export class Engine {
  readonly ledger: Ledger;
  readonly #modules = new Map<string, unknown>();
  readonly #pumps: ((narrowed: KeyRange) => void)[] = [];
  readonly #store = {
    options: { maxItemSize: MAX_ITEM_BYTES },
    getItemDb: (table: string) => this.#rows(table),
    getTable: (table: string, done: Callback) => done(null, this.table(table)),
  };

  constructor(ledger: Ledger) {
    this.ledger = ledger;
  }

  table(name: unknown): TableDescription {
    const table = this.ledger.get<TableDescription>(TABLE_PREFIX + name);
    if (!table) throw refusal('ResourceNotFoundException', `Requested resource not found: Table: ${name} not found`);
    return table;
  }

  /** Checks a request, and gives it back with its expressions parsed. */
  validate(operation: string, input: Input): Input {
    const { checkTypes, checkValidations } = this.#load<Dynalite['validations']>('validations', 'index');
    const { types, custom } = this.#load<Dynalite['rules']>('validations', operation);
    checkExpressions(input);
    const checked = checkTypes({ ...input }, types);
    checkValidations(checked, types, custom, this.#store);
    return checked;
  }

  /** `narrowed` replaces bounds of the range that the operation reads. */
  run(operation: string, validated: Input, narrowed: KeyRange = {}): Input {
    let outcome: { error: unknown; result: unknown } | undefined;
    this.#load<Dynalite['action']>('actions', operation)(this.#store, validated, (error, result) => {
      outcome = { error, result };
    });
    for (const pump of this.#pumps.splice(0)) pump(narrowed);
    if (!outcome) throw new Error(`dynalite did not finish ${operation} synchronously.`);
    if (outcome.error) throw outcome.error;
    return outcome.result as Input;
  }

  /** Where in the Ledger the item lies that a validated single-item request is about. */
  locate(validated: Input): string {
    const db = this.#load<Dynalite['db']>('db', 'index');
    const table = this.table(validated.TableName);
    const item = (validated.Item ?? validated.Key) as Item;
    const problem = validated.Item ? db.validateItem(item, table) : db.validateKey(item, table);
    if (problem) throw problem;
    checkKey(item, table.KeySchema);
    return rowPrefix(table.TableName) + db.createKey(item, table);
  }

  checkCondition(validated: Input, item: Item | undefined): void {
    const problem = this.#load<Dynalite['db']>('db', 'index').checkConditional(validated, item);
    if (problem) throw problem;
  }

  #load<T>(folder: string, name: string): T {
    const path = `dynalite/${folder}/${name.charAt(0).toLowerCase()}${name.slice(1)}.js`;
    if (!this.#modules.has(path)) this.#modules.set(path, require(path));
    return this.#modules.get(path) as T;
  }

  #rows(table: string): object {
    const prefix = rowPrefix(table);
    const write = (key: string, item: Item | undefined, done: Callback): void => {
      if (item) checkItem(item, this.table(table).KeySchema);
      this.ledger.set(prefix + key, item);
      done();
    };
    return {
      lock: (_key: string, work: (release: (done: Callback) => Callback) => void) => work((done) => done),
      get: (key: string, done: Callback) => done(null, this.ledger.get(prefix + key)),
      put: write,
      del: (key: string, done: Callback) => write(key, undefined, done),
      createValueStream: (range: KeyRange) => this.#stream(prefix, range),
    };
  }

  /** A stream that `run` fills once dynalite has attached its listeners. */
  #stream(prefix: string, range: KeyRange): Stream {
    let isWanted = true;
    const destroy = (): void => {
      isWanted = false;
    };
    const stream = Object.assign(new Stream(), { destroy });
    this.#pumps.push((narrowed) => {
      for (const [, item] of this.ledger.entries(prefix, { ...range, ...narrowed })) {
        if (!isWanted) break;
        stream.emit('data', item);
      }
      stream.emit('end');
    });
    return stream;
  }
}
