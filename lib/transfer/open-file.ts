import { createWriteStream } from 'node:fs';
import { mkdtemp, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { getOwn } from '../base/json.ts';
import { type CsvOptions, readCsv, type Table } from './csv/read-csv.ts';
import { jsonRows } from './json-rows.ts';
import { OptionError } from './outcome.ts';
import { withTemporary } from './temporary.ts';
import { openText, type Text } from './text.ts';

export const FORMATS = ['json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

export interface FileOptions extends CsvOptions {
  readonly format?: Format;
  readonly encoding?: string;
}

const BY_ENDING: Readonly<Record<string, Format>> = {
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.csv': 'csv',
  '.tsv': 'csv',
};

export function formatByName(path: string): Format | undefined {
  return getOwn(BY_ENDING, extname(path).toLowerCase());
}

export async function openFile(path: string, options: FileOptions): Promise<Table> {
  const text = await openText(path, options.encoding);
  const format = options.format ?? formatByName(path) ?? (await formatByContent(text));
  if (format === 'csv') return readCsv(text, options);
  const { rename, types, delimiter, header, decimal, dates } = options;
  if (rename.size + types.size > 0 || delimiter || header || decimal || dates) {
    throw new OptionError(
      'The file is JSON, and --rename, --type, --delimiter, --header, --decimal and --dates are for CSV.',
    );
  }
  return { rows: () => jsonRows(text, format === 'jsonl'), notes: [] };
}

/** Keeps a stream in a private file while `work` runs, for what has to be read more than once. */
export async function withSpool<T>(
  source: AsyncIterable<string | Uint8Array>,
  work: (path: string) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'selvedge-'));
  return withTemporary(folder, async () => {
    await pipeline(source, createWriteStream(join(folder, 'spool')));
    return work(join(folder, 'spool'));
  });
}

export async function isFolder(path: string): Promise<boolean> {
  return Boolean((await stat(path).catch(() => undefined))?.isDirectory());
}

/** Whether `path` can be read twice, as a pipe cannot. Throws if there is nothing to read. */
export async function isPlainFile(path: string): Promise<boolean> {
  const found = await stat(path).catch(() => undefined);
  if (!found || found.isDirectory()) throw new OptionError(`There is no file ${path}.`);
  return found.isFile();
}

async function formatByContent(text: Text): Promise<Format> {
  for await (const piece of text()) {
    if (piece.trim()) return /^\s*(\{|\[\s*[{\]])/.test(piece) ? 'json' : 'csv';
  }
  return 'csv';
}
