import { type Bytes, utf8 } from '../../base/bytes.ts';
import { CHARSET_PRESCAN_BYTES } from '../limits.ts';
import { find, hasAt, hasNameAt, LESS_THAN, readTagRest, skipComment } from './tokens.ts';

const CHARSET = /charset\s*=\s*["']?([\w:.-]+)/i;

/** Gives HTML as UTF-8 with no BOM. As in a browser, a BOM decides, then `Content-Type`, then `<meta>`. */
export function toUtf8(bytes: Bytes, contentType: string, encoding = encodingOf(bytes, contentType)): Bytes {
  if (hasUtf8Bom(bytes)) return bytes.subarray(3);
  return encoding === 'utf-8' ? bytes : utf8(new TextDecoder(encoding).decode(bytes));
}

export function encodingOf(bytes: Bytes, contentType: string): string {
  if (hasUtf8Bom(bytes)) return 'utf-8';
  return utf16ByBom(bytes) ?? encodingNamed(CHARSET.exec(contentType)?.[1]) ?? encodingInMeta(bytes) ?? 'utf-8';
}

function hasUtf8Bom(bytes: Bytes): boolean {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
}

function utf16ByBom(bytes: Bytes): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

function encodingNamed(label: string | undefined): string | undefined {
  if (label === undefined) return undefined;
  if (label.toLowerCase() === 'utf-8') return 'utf-8';
  try {
    return new TextDecoder(label).encoding;
  } catch {
    // Browsers pass over a name that they do not know.
    return undefined;
  }
}

function encodingInMeta(bytes: Bytes): string | undefined {
  const head = bytes.subarray(0, CHARSET_PRESCAN_BYTES);
  for (let at = find(head, LESS_THAN, 0); at < head.length; at = find(head, LESS_THAN, at + 1)) {
    if (hasAt(head, at, '<!--')) at = skipComment(head, at + 4) - 1;
    if (!hasNameAt(head, at, '<meta')) continue;
    const attributes = new Map<string, string>();
    readTagRest(head, at + '<meta'.length, attributes);
    const isPragma = attributes.get('http-equiv')?.toLowerCase() === 'content-type';
    const inPragma = isPragma ? CHARSET.exec(attributes.get('content') ?? '')?.[1] : undefined;
    const encoding = encodingNamed(attributes.get('charset') ?? inPragma);
    // A tag that could be read as ASCII was not written in UTF-16.
    if (encoding) return encoding.startsWith('utf-16') ? 'utf-8' : encoding;
  }
  return undefined;
}
