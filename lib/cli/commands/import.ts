import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { readDump } from '../../transfer/dump/read-dump.ts';
import { storeDump } from '../../transfer/dump/store-dump.ts';
import { Checkpoint } from '../../transfer/from-parse/checkpoint.ts';
import { chooseClasses, copyApp } from '../../transfer/from-parse/copy-app.ts';
import { readPasswords } from '../../transfer/from-parse/passwords.ts';
import { readSchemas } from '../../transfer/from-parse/source.ts';
import { checkRows, rowsOf, storeRows } from '../../transfer/import-file.ts';
import { type FileOptions, isFolder, isPlainFile, openFile, withSpool } from '../../transfer/open-file.ts';
import { OptionError } from '../../transfer/outcome.ts';
import type { Placed } from '../../transfer/row.ts';
import { schemaOf } from '../../transfer/server.ts';
import { noCounts } from '../../transfer/write-rows.ts';
import { type CommandOutcome, defineCommand, UsageError } from '../command.ts';
import { confirm } from '../confirm.ts';
import { connect, resolveSource } from '../connect.ts';
import { checkKind, type ImportValues, importOptions, pairsOf } from '../import-options.ts';
import { withInterrupt } from '../interrupt.ts';
import { withProgress } from '../progress.ts';
import { resolveTarget } from '../target.ts';
import { printable, type Terminal } from '../terminal.ts';

export default defineCommand({
  description:
    "Imports a file of JSON, JSON Lines, Parse's { results } or CSV, or a folder of them that was dumped from Parse's database, or copies from a Parse Server. Ids, times and ACLs are kept. Files are checked whole before anything is written.",
  arguments: [{ name: 'FILE', description: 'The file or folder, or - for standard input', optional: true }],
  options: importOptions,
  examples: [
    'selvedge import shops.csv --class Shop --dry-run',
    'selvedge import shops.csv --class Shop --encoding windows-1252 --type zip=String',
    'selvedge import dump/ --files-url https://old.example.com/parse/files/myAppId',
    'selvedge import --from-parse https://old.example.com/parse --class Post --class Comment',
  ],

  async run({ args: [file], options, terminal }) {
    if (file === undefined && !options['from-parse']) throw new UsageError('Name a file, or pass --from-parse.');

    try {
      return await (file === undefined ? fromParse(options, terminal) : fromPath(file, options, terminal));
    } catch (error) {
      throw error instanceof OptionError ? new UsageError(error.message) : error;
    }
  },
});

async function fromPath(file: string, options: ImportValues, terminal: Terminal): Promise<CommandOutcome> {
  const path = resolve(terminal.cwd, file);
  if (file !== '-' && (await isFolder(path))) return fromFolder(path, options, terminal);
  checkKind(options, 'a file');
  const [className, another] = options.class;
  if (!className || another)
    throw new UsageError(`Name one class to fill, as in: selvedge import ${file} --class Shop`);
  if (/^_(Join|SCHEMA|GlobalConfig)/.test(className)) {
    throw new UsageError(
      `${className} is not a class. Put its file in a folder with the rest of the dump, and import that.`,
    );
  }
  const run = (readable: string): Promise<CommandOutcome> => fromFile(readable, className, options, terminal);
  if (file === '-') return withSpool(terminal.stdin, run);
  return (await isPlainFile(path)) ? run(path) : withSpool(createReadStream(path), run);
}

async function fromFile(
  path: string,
  className: string,
  options: ImportValues,
  terminal: Terminal,
): Promise<CommandOutcome> {
  const { existing, skip = 0 } = options;
  const reading = readingOf(options);
  const server = await connect(resolveTarget(options, terminal));
  const fields = (await schemaOf(server, className))?.fields ?? {};
  const schema = { className, fields };
  const tell = teller(terminal);

  return withProgress(terminal, async (report) => {
    const table = await openFile(path, { ...reading, fields }).catch(nothingImported);
    for (const note of table.notes) tell(note);
    const total = await checkRows(table, schema, report).catch(nothingImported);
    if (skip > total) throw new UsageError(`--skip must be from 0 to ${total}, the number of rows.`);
    const rows = rowsOf(table, schema, skip);
    if (options['dry-run']) {
      await printRows(rows, terminal);
      tell(`${className}: ${total - skip} to import. Nothing was written.`);
      return {};
    }
    const onRefusal = (place: string, cause: string): void => tell(`${place} was refused: ${cause}`);
    const destination = { server, className, existing, counts: noCounts(), onRefusal };
    return withInterrupt((signal) => storeRows(rows, destination, { skip, total, report, signal }));
  });
}

async function fromFolder(path: string, options: ImportValues, terminal: Terminal): Promise<CommandOutcome> {
  checkKind(options, 'a folder');
  const { class: named, existing, 'files-url': filesUrl } = options;
  if (filesUrl && !/^https?:\/\/./.test(filesUrl))
    throw new UsageError('--files-url must begin with https:// or http://.');
  const server = await connect(resolveTarget(options, terminal));
  const note = teller(terminal);

  return withProgress(terminal, async (report) => {
    const dump = await readDump(path, { ...readingOf(options), server, named, report, note }).catch(nothingImported);
    if (!options['dry-run']) {
      return withInterrupt((signal) => storeDump(dump, { server, existing, filesUrl, signal, report, note }));
    }
    for (const { schema, total, rows } of dump.classes) {
      await printRows(rows(), terminal, schema.className);
      note(`${schema.className}: ${total} to import.`);
    }
    note('Nothing was written.');
    return {};
  });
}

async function fromParse(options: ImportValues, terminal: Terminal): Promise<CommandOutcome> {
  checkKind(options, '--from-parse');
  const { class: named, existing, prune, 'copy-files': copiesFiles } = options;
  const source = resolveSource(options, terminal);
  const target = resolveTarget(options, terminal);
  const note = teller(terminal);
  const passwords = options.passwords ? await readPasswords(resolve(terminal.cwd, options.passwords)) : undefined;
  const job = {
    from: source.url,
    to: target.url,
    classes: named,
    existing,
    prune,
    copiesFiles,
    passwords: !!passwords,
  };
  const checkpoint = await Checkpoint.open(terminal.cwd, options.checkpoint ?? 'selvedge-import.json', job);
  const schemas = chooseClasses(await readSchemas(source), named, note);
  const server = await connect(target, true);
  if (prune) {
    const names = schemas.map(({ className }) => className).join(', ');
    await confirm(`This deletes each object of ${names} at ${target.url} that ${source.url} lacks.`, options, terminal);
  }
  if (checkpoint.classes.size > 0) note('Going on from where the last run stopped.');

  let hasFailed = false;
  const fail = (text: string): void => {
    hasFailed = true;
    note(text);
  };
  const copy = { source, server, existing, prune, copiesFiles, passwords, checkpoint, note, fail };
  const outcome = await withProgress(terminal, (report) =>
    withInterrupt((signal) => copyApp({ ...copy, report, signal }, schemas, named.length === 0)),
  );
  return { ...outcome, failed: outcome.failed || hasFailed };
}

function readingOf(options: ImportValues): Omit<FileOptions, 'fields'> {
  const { format, encoding, header, dates } = options;
  if (header === 0) throw new UsageError('--header counts rows from 1. A file with no header needs one added.');
  const delimiter = options.delimiter?.replace(/^(tab|\\t)$/, '\t');
  if (delimiter !== undefined && !/^[^"\r\n]$/u.test(delimiter))
    throw new UsageError('--delimiter takes one character, or tab.');
  const decimal = options.decimal && (options.decimal === 'comma' ? ',' : '.');
  const naming = { rename: pairsOf('rename', options.rename), types: pairsOf('type', options.type) };
  return { format, encoding, delimiter, header, decimal, dates, ...naming };
}

async function printRows(rows: AsyncIterable<Placed>, { stdout }: Terminal, className?: string): Promise<void> {
  for await (const { row } of rows) {
    if (!stdout.write(`${JSON.stringify({ className, ...row })}\n`)) await once(stdout, 'drain');
  }
}

function nothingImported(error: unknown): never {
  if (!(error instanceof InputError) || error instanceof OptionError) throw error;
  throw new InputError(`Nothing was imported.\n${error.message}`);
}

/** Writes a line of its own on stderr, over any progress that is showing. */
function teller({ stderr }: Terminal): (text: string) => void {
  return (text) => void stderr.write(`${stderr.isTTY ? '\r\u001b[K' : ''}${printable(text)}\n`);
}
