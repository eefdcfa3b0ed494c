import { InputError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/nearest-name.ts';
import { isBuiltIn } from '../../data/schema/fields.ts';
import { isName } from '../../data/schema/names.ts';
import type { Connection } from '../../store/remote/connection.ts';
import { type Config, chooseClasses } from '../from-parse/copy-app.ts';
import { checkRows, rowsOf } from '../import-file.ts';
import { type FileOptions, openFile } from '../open-file.ts';
import type { Report } from '../outcome.ts';
import type { Placed } from '../row.ts';
import { type RemoteSchema, schemaOf } from '../server.ts';
import { Folder } from './folder.ts';
import { readDumpedConfig, readDumpedSchemas, readJoins } from './own-tables.ts';

/** A folder of files that has been read through once, and found to be one app. */
export interface Dump {
  readonly classes: readonly DumpedClass[];
  readonly config: Config | undefined;
  /** Without `_SCHEMA`, the schemas are those that the app has already. */
  readonly hasSchemas: boolean;
}

export interface DumpedClass {
  readonly schema: RemoteSchema;
  readonly total: number;
  /** With the members of their relations. */
  rows(): AsyncIterable<Placed>;
}

export interface DumpReading extends Omit<FileOptions, 'fields'> {
  readonly server: Connection;
  /** The classes to take. With none, all of them and the config. */
  readonly named: readonly string[];
  readonly report: Report;
  note(text: string): void;
}

/** Checks every file, and writes nothing. */
export async function readDump(path: string, reading: DumpReading): Promise<Dump> {
  const { server, named, encoding, note } = reading;
  const folder = await Folder.open(path);
  const dumped = await folder.read('_SCHEMA', (file) => readDumpedSchemas(file, encoding));
  const all = dumped ?? (await schemasHere(server, folder));
  const classes: DumpedClass[] = [];
  for (const schema of chooseClasses(all, named, () => {})) classes.push(await readClass(folder, schema, reading));
  if (named.length > 0) return { classes, config: undefined, hasSchemas: !!dumped };

  const config = await folder.read('_GlobalConfig', (file) => readDumpedConfig(file, encoding));
  const stray = folder.unused.find((table) => !table.startsWith('_') || table.startsWith('_Join'));
  if (stray) {
    const names = all.map(({ className }) => className);
    const wayOut = 'Rename its file, or take it out of the folder.';
    throw new InputError(`${stray} is no class or relation of this app.${didYouMean(stray, names)} ${wayOut}`);
  }
  if (folder.unused.length > 0) note(`Parse Server's own ${folder.unused.join(', ')} stay behind.`);
  return { classes, config, hasSchemas: !!dumped };
}

/** A class that is made here by its first row would be open, whatever its permissions were. */
async function schemasHere(server: Connection, { tables }: Folder): Promise<RemoteSchema[]> {
  const schemas: RemoteSchema[] = [];
  for (const className of tables.filter((table) => isName(table) || isBuiltIn(table))) {
    const schema = await schemaOf(server, className);
    if (!schema) {
      throw new InputError(
        `The folder has no _SCHEMA, so the types and permissions of ${className} are not known. ` +
          'Export that table too, make the class here first, or import its file alone.',
      );
    }
    schemas.push(schema);
  }
  return schemas;
}

async function readClass(folder: Folder, schema: RemoteSchema, reading: DumpReading): Promise<DumpedClass> {
  const { className, fields } = schema;
  const { encoding, note, report } = reading;
  const relations: [field: string, targetClass: string, members: Map<string, string[]>][] = [];
  for (const [field, { type, targetClass = '' }] of Object.entries(fields)) {
    if (type !== 'Relation') continue;
    const table = folder.joinOf(className, field);
    const members = await folder.read(table, (file) => readJoins(file, encoding));
    if (members) relations.push([field, targetClass, members]);
    else if (!folder.tables.includes(table)) note(`There is no file for ${table}, so that relation gets no members.`);
  }
  const withMembers = (row: JsonObject): JsonObject => {
    const listed = relations.map(([field, className, members]) => [
      field,
      { __type: 'Relation', className, members: members.get(String(row.objectId)) ?? [] },
    ]);
    return { ...row, ...Object.fromEntries(listed) };
  };

  if (!folder.tables.includes(className)) note(`There is no file for ${className}, so it gets no objects.`);
  const checked = await folder.read(className, async (file) => {
    const table = await openFile(file, { ...reading, fields });
    for (const text of table.notes) note(`${className}: ${text}`);
    return { table, total: await checkRows(table, schema, report) };
  });
  return {
    schema,
    total: checked?.total ?? 0,
    async *rows() {
      for await (const { place, row } of checked ? rowsOf(checked.table, schema, 0) : []) {
        yield { place: `${className}, ${place}`, row: withMembers(row) };
      }
    },
  };
}
