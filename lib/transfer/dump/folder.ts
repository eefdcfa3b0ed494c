import { readdir, stat } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { InputError, SelvedgeError } from '../../base/errors.ts';
import { formatByName } from '../open-file.ts';
import { OTHER_DUMPS } from '../text.ts';

/** What the tools write beside the tables, and the tables of Parse Server's, PostGIS's and GridFS's own. */
const NOT_DATA = /\.metadata$|^(prelude|spatial_ref_sys|(fs|system)\..*)$/;

/** The files of a folder, by the name of the table that each holds. It keeps track of which have been used. */
export class Folder {
  readonly #path: string;
  readonly #files: Map<string, string>;
  readonly #unused: Set<string>;

  private constructor(path: string, files: Map<string, string>) {
    this.#path = path;
    this.#files = files;
    this.#unused = new Set(files.keys());
  }

  static async open(path: string): Promise<Folder> {
    const files = new Map<string, string>();
    for (const name of (await readdir(path)).sort()) {
      const table = name.slice(0, -extname(name).length).replace(/%3A/gi, ':');
      if (name.startsWith('.') || !formatByName(name) || NOT_DATA.test(table)) continue;
      if (files.has(table)) throw new InputError(`Both ${files.get(table)} and ${name} hold ${table}. Keep one.`);
      files.set(table, name);
    }
    if (files.size === 0) throw new InputError(`The folder has no JSON or CSV files. ${OTHER_DUMPS}`);
    return new Folder(path, files);
  }

  get tables(): string[] {
    return [...this.#files.keys()];
  }

  /** The tables that `read` has not been asked for. */
  get unused(): string[] {
    return [...this.#unused];
  }

  /** The table of a relation's members. Windows allows no colon in a name, so any other mark may stand for it. */
  joinOf(className: string, field: string): string {
    const exact = `_Join:${field}:${className}`;
    const loose = new RegExp(`^_Join[^a-z\\d]${field}[^a-z\\d]${className}$`);
    return this.#files.has(exact) ? exact : (this.tables.find((table) => loose.test(table)) ?? exact);
  }

  /** What `reader` makes of a table's file, unless that is missing or empty. Its complaints get the file's name. */
  async read<T>(table: string, reader: (path: string) => Promise<T>): Promise<T | undefined> {
    const name = this.#files.get(table);
    this.#unused.delete(table);
    if (!name || (await stat(join(this.#path, name))).size === 0) return undefined;
    try {
      return await reader(join(this.#path, name));
    } catch (error) {
      if (!(error instanceof SelvedgeError && error.statusCode === 400)) throw error;
      throw new InputError(`In ${name}:\n${error.message}`);
    }
  }
}
