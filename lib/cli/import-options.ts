import { FORMATS } from '../transfer/open-file.ts';
import { type Options, type OptionValues, UsageError } from './command.ts';
import { confirmOptions } from './confirm.ts';
import { sourceOptions } from './connect.ts';
import { targetOptions } from './target.ts';

const readingOptions = {
  'dry-run': { type: 'boolean', description: 'Check the files, and print their rows as they would be sent' },
  encoding: { type: 'string', value: 'NAME', description: 'The code page, if it is not Unicode, as in windows-1252' },
} as const satisfies Options;

const folderOptions = {
  'files-url': { type: 'string', value: 'URL', description: 'For a folder: copy the files that it names from here' },
} as const satisfies Options;

const fileOptions = {
  skip: { type: 'integer', value: 'N', description: 'Leave out the first N rows, to go on after a stop' },
  format: { type: 'string', choices: FORMATS, description: "By default the file's ending, or else its content" },
  delimiter: { type: 'string', value: 'CHAR', description: 'CSV: what divides the cells, or tab' },
  header: { type: 'integer', value: 'N', description: 'CSV: the row that names the columns' },
  decimal: { type: 'string', choices: ['point', 'comma'], description: 'CSV: the mark before decimals' },
  dates: { type: 'string', choices: ['dmy', 'mdy'], description: 'CSV: whether the day or the month comes first' },
  type: { type: 'string', multiple: true, value: 'COLUMN=TYPE', description: "CSV: a column's type, as in zip=String" },
  rename: {
    type: 'string',
    multiple: true,
    value: 'COLUMN=FIELD',
    description: 'CSV: the field for a column, or none',
  },
} as const satisfies Options;

const serverOptions = {
  ...sourceOptions,
  passwords: { type: 'string', value: 'FILE', description: "Users' password hashes, dumped from its database" },
  'copy-files': { type: 'boolean', description: 'Copy uploaded files too, and point their URLs here' },
  prune: { type: 'boolean', description: 'Delete the objects here that it does not have' },
  checkpoint: { type: 'string', value: 'FILE', description: 'Where progress is kept (default: selvedge-import.json)' },
  ...confirmOptions,
} as const satisfies Options;

export const importOptions = {
  class: {
    type: 'string',
    multiple: true,
    value: 'NAME',
    description: 'The class to fill. With a folder or --from-parse, one to take',
  },
  existing: {
    type: 'string',
    choices: ['keep', 'merge', 'replace'],
    default: 'keep',
    description: 'What becomes of an object whose id is taken',
  },
  ...readingOptions,
  ...fileOptions,
  ...folderOptions,
  ...serverOptions,
  ...targetOptions,
} as const satisfies Options;

export type ImportValues = OptionValues<typeof importOptions>;

const FOREIGN_OPTIONS = {
  'a file': { ...folderOptions, ...serverOptions },
  'a folder': { ...fileOptions, ...serverOptions },
  '--from-parse': { ...readingOptions, ...fileOptions, ...folderOptions },
};

/** An option for another kind of import would do nothing, and for `--dry-run` that would be a harmful surprise. */
export function checkKind(options: Readonly<Record<string, unknown>>, kind: keyof typeof FOREIGN_OPTIONS): void {
  const isGiven = (value: unknown): boolean =>
    Array.isArray(value) ? value.length > 0 : value !== undefined && value !== false;
  const stray = Object.keys(FOREIGN_OPTIONS[kind]).find((name) => isGiven(options[name]));
  if (stray) throw new UsageError(`--${stray} does not go with ${kind}.`);
}

/** Reads options of the form `COLUMN=VALUE`. */
export function pairsOf(option: string, given: readonly string[]): Map<string, string> {
  const pairs = given.map((pair) => {
    const at = pair.lastIndexOf('=');
    if (at < 0) throw new UsageError(`--${option} takes a column, an equals sign and a value, and not ${pair}.`);
    return [pair.slice(0, at), pair.slice(at + 1)] as const;
  });
  return new Map(pairs);
}
