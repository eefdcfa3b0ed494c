import { crc32, deflateRawSync } from 'node:zlib';

const ZIP_VERSION = 20;
const MADE_ON_UNIX = 3 << 8;
const UTF8_NAMES = 1 << 11;
const DEFLATE = 8;
/** 1 January 1980. A fixed date gives the same code the same archive, which is then not deployed again. */
const DOS_DATE = 0x21;
const READABLE_BY_ALL = 0o100644 * 2 ** 16;

function littleEndian(width: 2 | 4, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length);
  for (const [at, value] of values.entries()) bytes.writeUIntLE(value, at * width, width);
  return bytes;
}

/** A zip archive of `files`, by name. */
export function zip(files: ReadonlyMap<string, Buffer>): Buffer {
  const entries: Buffer[] = [];
  const directory: Buffer[] = [];
  let offset = 0;
  for (const [path, content] of files) {
    const name = Buffer.from(path);
    const packed = deflateRawSync(content);
    const description = Buffer.concat([
      littleEndian(2, ZIP_VERSION, UTF8_NAMES, DEFLATE, 0, DOS_DATE),
      littleEndian(4, crc32(content), packed.length, content.length),
      littleEndian(2, name.length, 0),
    ]);
    const entry = Buffer.concat([littleEndian(4, 0x04034b50), description, name, packed]);
    entries.push(entry);
    directory.push(littleEndian(4, 0x02014b50), littleEndian(2, MADE_ON_UNIX | ZIP_VERSION), description);
    directory.push(littleEndian(2, 0, 0, 0), littleEndian(4, READABLE_BY_ALL, offset), name);
    offset += entry.length;
  }
  const listing = Buffer.concat(directory);
  return Buffer.concat([
    ...entries,
    listing,
    littleEndian(4, 0x06054b50),
    littleEndian(2, 0, 0, files.size, files.size),
    littleEndian(4, listing.length, offset),
    littleEndian(2, 0),
  ]);
}
