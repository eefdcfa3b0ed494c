import { sha256Hex } from '../../../base/bytes.ts';
import { MAX_SEGMENT_LENGTH } from '../limits.ts';

const HASH_MARK = '~~';
const HASH_LENGTH = 32;

/** Any text as one segment of a key that every provider, URL parser and file system takes as it is. */
export async function toSegment(text: string): Promise<string> {
  const escaped = text.replace(/[^\w-]/g, (unit) => {
    const hex = unit.charCodeAt(0).toString(16);
    return hex.length <= 2 ? `~${hex.padStart(2, '0')}` : `~u${hex.padStart(4, '0')}`;
  });
  if (escaped.length <= MAX_SEGMENT_LENGTH) return escaped || '~';
  const start = escaped.slice(0, MAX_SEGMENT_LENGTH - HASH_MARK.length - HASH_LENGTH);
  return start + HASH_MARK + (await shortHash(escaped));
}

/** The text of a segment, unless it was too long to be kept whole. */
export function fromSegment(segment: string): string | undefined {
  if (segment.includes(HASH_MARK)) return undefined;
  if (segment === '~') return '';
  return segment.replace(/~(?:u([0-9a-f]{4})|([0-9a-f]{2}))/g, (_, wide, narrow) =>
    String.fromCharCode(Number.parseInt(wide ?? narrow, 16)),
  );
}

/** The first 128 bits of the SHA-256, in hexadecimal. */
export async function shortHash(content: Parameters<typeof sha256Hex>[0]): Promise<string> {
  return (await sha256Hex(content)).slice(0, HASH_LENGTH);
}

/** A version or a time, written so that keys sort by it. */
export function sortable(whole: number): string {
  return String(whole).padStart(16, '0');
}

export function lastSegment(key: string): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

/** The number that `sortable` put at the start of a key's last segment. */
export function leadingNumber(key: string): number {
  return Number.parseInt(lastSegment(key), 10);
}

/** A key without its last segment. */
export function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}
