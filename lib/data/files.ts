import type { Bytes } from '../base/bytes.ts';
import type { JsonObject } from '../base/json.ts';

/** Where uploads are kept. */
export interface Files {
  put(name: string, content: Bytes, options: { readonly contentType: string } & FileLabels): Promise<unknown>;
  get(name: string): Promise<StoredFile | undefined>;
  /** Whether there was such a file. */
  delete(name: string): Promise<boolean>;
}

/** What a file's sender said of it. Whoever may read the file may read its metadata. */
export interface FileLabels {
  readonly metadata?: JsonObject;
  readonly tags?: JsonObject;
}

/** An uploaded file, as it is read back. */
export interface StoredFile extends FileLabels {
  readonly contentType: string;
  readonly size: number;
  readonly body: ReadableStream<Uint8Array>;
}
