import { ConfigError } from '../../base/errors.ts';
import { getOwn } from '../../base/json.ts';
import { refuse } from '../issues.ts';
import type { FieldConfig } from './field-processor.ts';
import { IsoDateProcessor } from './scalars.ts';

export interface DateFieldConfig extends FieldConfig {
  /** The forms that text may take, such as `dd/MM/yyyy`, tried in order. ISO 8601 if omitted. */
  readonly formats?: readonly string[];
}

/** Unicode's date symbols. Each captures into the group named by its letter. */
const SYMBOLS: Readonly<Record<string, string>> = {
  yyyy: '\\d{4}',
  ...Object.fromEntries(
    [...'MdHms'].flatMap((letter) => [
      [letter, '\\d\\d?'],
      [letter + letter, '\\d\\d'],
    ]),
  ),
  SSS: '\\d{3}',
  XXX: 'Z|[+-]\\d\\d:\\d\\d',
};

/** Text without a zone is read as UTC, so that every machine agrees. */
export class DateFieldProcessor extends IsoDateProcessor<DateFieldConfig> {
  readonly #patterns = this.configuration.formats?.map(compileFormat);

  override toInternalValue(data: unknown): Date {
    if (typeof data !== 'string' || !this.#patterns) return super.toInternalValue(data);
    const date = this.#patterns.map((pattern) => readDate(data, pattern)).find(Boolean);
    return date ?? refuse('format', `must be a date in the form ${this.configuration.formats?.join(' or ')}`);
  }
}

/** The pattern is anchored and has no unbounded repetition, so the length of the text does not matter. */
function compileFormat(format: string): RegExp {
  const source = format.replace(/'([^']*)'|([A-Za-z])\2*|[^A-Za-z]/g, (token, quoted?: string, letter?: string) => {
    if (!letter) return (quoted ?? token).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const digits = getOwn(SYMBOLS, token);
    if (digits) return `(?<${letter}>${digits})`;
    throw new ConfigError(
      `The date format ${format} has ${token}: quote it, or use ${Object.keys(SYMBOLS).join(', ')}.`,
    );
  });
  if (!source.includes('(?<y>')) throw new ConfigError(`The date format ${format} needs a year: add yyyy.`);
  if (/(\(\?<\w>).*\1/s.test(source)) throw new ConfigError(`The date format ${format} has a part twice: remove one.`);
  return new RegExp(`^${source}$`);
}

function readDate(text: string, pattern: RegExp): Date | undefined {
  const parts = pattern.exec(text)?.groups;
  if (!parts) return undefined;
  const two = (letter: string, absent: string): string => (parts[letter] ?? absent).padStart(2, '0');
  const day = `${parts.y}-${two('M', '1')}-${two('d', '1')}`;
  const local = `${day}T${two('H', '0')}:${two('m', '0')}:${two('s', '0')}.${parts.S ?? '000'}`;
  const date = new Date(local + (parts.X ?? 'Z'));
  return date.toJSON() && new Date(`${local}Z`).toJSON() === `${local}Z` ? date : undefined;
}
