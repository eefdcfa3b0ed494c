import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { NotFoundError } from '../../model/errors.ts';
import { isObject, type JsonObject } from '../../model/json.ts';
import { readJson } from '../../parse/http/read-json.ts';
import { defineCommand, UsageError } from '../command.ts';
import { withProgress } from '../progress.ts';
import { resolveTarget, targetOptions } from '../target.ts';
import { wholePages, writeFormat } from '../transfer/export-class.ts';
import { FORMATS, formatByName } from '../transfer/open-file.ts';
import { connect, schemaOf } from '../transfer/server.ts';

export default defineCommand({
  description:
    'Writes the objects of a class with their ids, times, ACLs and relations. In every format, the file imports as the same objects.',
  arguments: [{ name: 'class', description: 'The class to export' }],
  options: {
    output: { type: 'string', short: 'o', value: 'FILE', description: 'The file to write (default: standard output)' },
    format: { type: 'string', choices: FORMATS, description: "By default the file's ending, or else jsonl" },
    where: { type: 'string', value: 'JSON', description: 'Only the objects that match this Parse query' },
    bom: { type: 'boolean', description: 'Begin with a byte order mark, by which Excel knows UTF-8' },
    ...targetOptions,
  },
  examples: ['selvedge export Country > countries.jsonl', 'selvedge export Country -o countries.csv --bom'],

  async run({ args: [className = ''], options, terminal }) {
    const { output, format = formatByName(output ?? '') ?? 'jsonl' } = options;
    const where = readJson(options.where ?? '{}', '--where');
    if (!isObject(where)) throw new UsageError('--where takes a JSON object, as in {"region":"Europe"}.');
    const server = await connect(resolveTarget(options, terminal));
    const schema = await schemaOf(server, className);
    if (!schema) throw new NotFoundError(`There is no class ${className}.`);

    let count = 0;
    await withProgress(terminal, (report) => {
      async function* rows(filter: JsonObject): AsyncGenerator<JsonObject> {
        for await (const page of wholePages(server, className, { where: filter })) {
          count += page.length;
          if (output) report(`Rows read: ${count}`);
          yield* page;
        }
      }
      return writeFormat(rows(where), format, schema.fields, (text) => {
        const marked = options.bom ? withMark(text) : text;
        return output
          ? writeWhole(resolve(terminal.cwd, output), marked)
          : pipeline(marked, terminal.stdout, { end: false });
      });
    });
    return output ? { text: `${className}: ${count} written to ${output}.`, data: { className, count, output } } : {};
  },
});

async function* withMark(text: AsyncIterable<string>): AsyncGenerator<string> {
  yield '\uFEFF';
  yield* text;
}

/** An export that fails leaves no half of a file, and does not harm an earlier one. */
async function writeWhole(path: string, text: AsyncIterable<string>): Promise<void> {
  const earlier = await stat(path).catch(() => undefined);
  if (earlier && !earlier.isFile()) return pipeline(text, createWriteStream(path));
  const partial = `${path}.${process.pid}.partial`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await pipeline(text, createWriteStream(partial, { mode: earlier?.mode }));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
