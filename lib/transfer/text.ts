import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { InputError } from '../base/errors.ts';
import { MAX_SHOWN_LENGTH } from './limits.ts';
import { OptionError } from './outcome.ts';

/** A file's text in pieces, from its start at each call. */
export type Text = () => AsyncIterable<string>;

/** By the first bytes, in hex. */
const MARKS: readonly (readonly [RegExp, string])[] = [
  [/^efbbbf/, 'utf-8'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
];
export const OTHER_DUMPS =
  'What mongodump and pg_dump write is not read. Export each collection with mongoexport, or each table with psql.';
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  // Either form of pg_dump's; an archive of mongodump's; BSON that begins with an _id.
  [/^(5047444d5001|2d2d(0d)?0a2d2d20506f737467726553514c|6de29981|.{6}00(02|07|10)5f696400)/, OTHER_DUMPS],
  [/^(504b0304|d0cf11e0)/, 'The file is a workbook or a ZIP archive. Save it as CSV, or unpack it.'],
  [/^1f8b/, 'The file is compressed. Unpack it, or pipe it: gunzip -c FILE | selvedge import - --class NAME'],
  [/^(fffe0000|0000feff)/, 'The file is in UTF-32. Save it as UTF-8.'],
];

/** A byte order mark decides, then `encoding`. Bytes that do not fit are an error, never a replacement character. */
export async function openText(path: string, encoding?: string): Promise<Text> {
  const head = await buffer(createReadStream(path, { end: 511 }));
  const matching = (table: typeof MARKS): string | undefined =>
    table.find(([start]) => start.test(head.toString('hex')))?.[1];
  const refusal = matching(FOREIGN);
  if (refusal) throw new InputError(refusal);
  const chosen = matching(MARKS) ?? (encoding && knownEncoding(encoding)) ?? unmarkedEncoding(head);
  return () => decode(path, chosen);
}

/** A value for a message: quoted, on one line, and not too long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text);
}

function countLineBreaks(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

function knownEncoding(name: string): string {
  try {
    return new TextDecoder(name.replace(/^cp-?(?=125\d|874)/i, 'windows-').replace(/^mac-?roman$/i, 'mac')).encoding;
  } catch {
    throw new OptionError(`--encoding ${name} is not known. Try utf-8, windows-1252, windows-1251 or shift_jis.`);
  }
}

/** In UTF-16, each delimiter, digit and line break has a zero byte, always on the same side. */
function unmarkedEncoding(head: Uint8Array): string {
  const zeros = (side: number): number => head.filter((byte, i) => byte === 0 && i % 2 === side).length;
  if (zeros(0) + zeros(1) <= head.length / 16) return 'utf-8';
  return zeros(1) > zeros(0) ? 'utf-16le' : 'utf-16be';
}

async function* decode(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for await (const bytes of createReadStream(path)) yield decoder.decode(bytes, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError ? await undecodable(path, encoding) : error;
  }
}

/** Code pages cannot be told apart by their bytes, so the user is shown the place and asked. */
async function undecodable(path: string, encoding: string): Promise<InputError> {
  const decoder = new TextDecoder(encoding);
  let line = 1;
  let rest = '';
  for await (const bytes of createReadStream(path)) {
    const text = rest + decoder.decode(bytes, { stream: true });
    const bad = text.indexOf('\uFFFD');
    const end = text.lastIndexOf('\n', bad < 0 ? undefined : bad) + 1;
    line += countLineBreaks(text.slice(0, end));
    rest = text.slice(end);
    if (bad >= 0) break;
  }
  const place = /[^\r\n\uFFFD]{0,25}\uFFFD[^\r\n]{0,25}/.exec(rest)?.[0] ?? rest;
  return new InputError(
    `Line ${line} is not ${encoding.toUpperCase()} at ${quote(place)}. Name the file's code page with --encoding: ` +
      'Excel saves windows-1252 in Western Europe and the Americas, windows-1250 in Central Europe, ' +
      'windows-1251 for Cyrillic.',
  );
}
