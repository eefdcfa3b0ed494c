import { S3Error } from './xml.ts';

const MAX_KEY_BYTES = 1024;
const B2_MAX_SEGMENT_BYTES = 250;

/** Where one provider's S3 API differs from another's. */
export interface Dialect {
  readonly name: 's3' | 'b2';
  readonly keepsVersions: boolean;
  readonly hasConditionalWrites: boolean;
  checkKey(key: string): void;
}

function checkLength(key: string): void {
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) throw new S3Error(400, 'KeyTooLongError', 'Your key is too long');
}

/** The strictest rules that Backblaze has published. */
function checkB2Key(key: string): void {
  checkLength(key);
  if ([...key].some((character) => character < ' ' || character === '\x7f' || character === '\\')) {
    throw new S3Error(400, 'InvalidRequest', 'File names must not contain control characters, DEL or a backslash');
  }
  if (key.split('/').some((segment) => segment === '' || Buffer.byteLength(segment) > B2_MAX_SEGMENT_BYTES)) {
    throw new S3Error(400, 'InvalidRequest', `File name segments must have 1 to ${B2_MAX_SEGMENT_BYTES} bytes`);
  }
}

export const S3: Dialect = {
  name: 's3',
  keepsVersions: false,
  hasConditionalWrites: true,
  checkKey: checkLength,
};

export const B2: Dialect = {
  name: 'b2',
  keepsVersions: true,
  hasConditionalWrites: false,
  checkKey: checkB2Key,
};
