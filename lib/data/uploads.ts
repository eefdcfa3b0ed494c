import type { Bytes } from '../base/bytes.ts';
import { followUp, type Log } from '../base/host.ts';
import { getOwn, isObject } from '../base/json.ts';
import type { FileValue } from '../model/tagged.ts';
import type { Caller } from './access/caller.ts';
import { requireMaster } from './access/caller.ts';
import { CODE, ParseError } from './errors.ts';
import type { FileLabels, Files, StoredFile } from './files.ts';
import { MAX_FILE_LABELS_LENGTH, MAX_NAME_LENGTH } from './limits.ts';
import { ownFile } from './paths.ts';
import type { Policy } from './policy.ts';
import type { AppCode } from './triggers.ts';
import { FILE, runCloudCode } from './triggers.ts';
import { randomSecret } from './users/tokens.ts';

export interface Upload extends FileLabels {
  readonly name: string;
  /** Where the file is. If `beforeSave` sets this, the file is there already, and nothing is stored. */
  readonly url?: string;
  readonly content: Bytes;
  readonly contentType?: string;
  /** An import keeps a file's name, because objects refer to it. */
  readonly keepsName?: boolean;
}

export interface Uploader {
  readonly caller: Caller;
  readonly code: AppCode;
}

export const UNKNOWN_TYPE = 'application/octet-stream';

const TYPES_BY_EXTENSION: Readonly<Record<string, string>> = {
  ...{ png: 'image/png', jpg: 'image/jpeg', jpeg: 'image/jpeg', gif: 'image/gif', webp: 'image/webp' },
  ...{ avif: 'image/avif', heic: 'image/heic', svg: 'image/svg+xml', mp4: 'video/mp4', webm: 'video/webm' },
  ...{ mov: 'video/quicktime', mp3: 'audio/mpeg', m4a: 'audio/mp4', ogg: 'audio/ogg', wav: 'audio/wav' },
  ...{ txt: 'text/plain', csv: 'text/csv', json: 'application/json', pdf: 'application/pdf', zip: 'application/zip' },
};

/** The type that a file is served with. Its ending counts for more than what its sender says. */
export function contentTypeOfUpload(name: string, stated = ''): string {
  const byExtension = getOwn(TYPES_BY_EXTENSION, name.slice(name.lastIndexOf('.') + 1).toLowerCase());
  return byExtension ?? /^[\w.+-]{1,64}\/[\w.+-]{1,64}/.exec(stated)?.[0].toLowerCase() ?? UNKNOWN_TYPE;
}

/** A name from a visitor's computer, as one that an upload may have. */
export function uploadName(given: string): string {
  const plain = given.normalize('NFKD').replace(/\p{M}/gu, '');
  return plain
    .replace(/[^\w@.~-]+/g, '_')
    .slice(-MAX_NAME_LENGTH + 'file'.length)
    .replace(/^(?!\w)/, 'file');
}

/** Who may store and delete files. As in Parse, whoever has a file's name may read it. */
export class Uploads {
  readonly #files: Files | undefined;
  readonly #appId: string;
  readonly #allowed: Policy['allowClientFileUpload'];
  readonly #log: Log;

  constructor(files: Files | undefined, appId: string, allowed: Policy['allowClientFileUpload'], log: Log) {
    this.#log = log;
    this.#files = files;
    this.#appId = appId;
    this.#allowed = allowed;
  }

  admit({ master, user }: Caller): void {
    const authData = user?.data.authData;
    const hasSignedUp = user !== undefined && !(isObject(authData) && authData.anonymous);
    if (master || this.#allowed === true || (this.#allowed === 'users' && hasSignedUp)) return;
    throw new ParseError(
      CODE.fileSave,
      'File upload is not allowed for this caller: see policy.allowClientFileUpload.',
    );
  }

  async save({ caller, code }: Uploader, { keepsName, ...upload }: Upload): Promise<FileValue> {
    this.admit(caller);
    checkUpload(upload);
    const { beforeSave, afterSave } = code.triggersOf(FILE);
    const request = (beforeSave || afterSave) && { ...code.request(), original: undefined, changes: {} };
    if (request) await runCloudCode(this.#log, 'beforeSave', () => beforeSave?.({ ...request, object: upload }));

    const { url, content, metadata, tags } = upload;
    const name = url || (caller.master && keepsName) ? upload.name : `${randomSecret()}_${upload.name}`;
    const file = { ...ownFile(this.#appId, name), ...(url && { url }) };
    const contentType = contentTypeOfUpload(name, upload.contentType);
    if (!url) {
      checkUpload(upload);
      await this.#kept().put(name, content, { contentType, metadata, tags });
    }
    const object = { name, url: file.url, contentType, metadata, tags, content: url ? undefined : content };
    if (request) await followUp(this.#log, () => afterSave?.({ ...request, object, reply: {} }), 'cloud.failed');
    return file;
  }

  async read(name: string): Promise<StoredFile | undefined> {
    return name.length <= 2 * MAX_NAME_LENGTH ? this.#files?.get(name) : undefined;
  }

  async delete({ caller, code }: Uploader, name: string): Promise<void> {
    requireMaster(caller);
    const { beforeDelete, afterDelete } = code.triggersOf(FILE);
    const request = (beforeDelete || afterDelete) && { ...code.request(), object: ownFile(this.#appId, name) };
    if (request) await runCloudCode(this.#log, 'beforeDelete', () => beforeDelete?.(request));
    if (!(await this.#kept().delete(name))) {
      throw new ParseError(CODE.fileDelete, 'Could not delete file: there is none of that name.');
    }
    if (request) await followUp(this.#log, () => afterDelete?.(request), 'cloud.failed');
  }

  #kept(): Files {
    if (this.#files) return this.#files;
    throw new ParseError(CODE.fileSave, 'This app keeps no files: it has no bucket.');
  }
}

function checkUpload({ name, content, metadata = {}, tags = {} }: Upload): void {
  if (name.length > MAX_NAME_LENGTH) throw new ParseError(CODE.invalidFileName, 'Filename too long.');
  if (!/^\w[\w@. ~-]*$/.test(name)) throw new ParseError(CODE.invalidFileName, 'Filename contains invalid characters.');
  if (content.length === 0) throw new ParseError(CODE.fileSave, 'Invalid file upload.');
  if (JSON.stringify([metadata, tags]).length > MAX_FILE_LABELS_LENGTH) {
    throw new ParseError(
      CODE.tooLarge,
      `A file's metadata and tags are at most ${MAX_FILE_LABELS_LENGTH} characters of JSON.`,
    );
  }
}
