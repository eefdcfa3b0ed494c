import type { Bytes } from '../base/bytes.ts';
import type { FileValue } from '../model/tagged.ts';
import type { Row } from '../orm/row.ts';
import type { Repositories } from '../orm/typed/repositories.ts';
import type { Store } from '../store/store.ts';
import type { StoredFile } from './files.ts';

/** A user's own account. */
export type User = Row<{ username: string; email?: string; emailVerified?: boolean }>;

/**
 * The data as one caller may read and write it, under every rule: access, schemas, Models and triggers.
 *
 * @example
 * const note = await db(Note).create({ text: 'Buy thread' });
 * await db.master(Stats).patch('site', { increment: { notes: 1 } });
 */
export interface Db extends Repositories {
  /** Absent for the public and for the master key. */
  readonly user: User | undefined;
  /** The same, with no access rules. Schemas, Models and triggers still apply. */
  readonly master: Db;
  /** The same as another user, by id or by Row. */
  as(user: string | { readonly id: string }): Promise<Db>;
  readonly files: {
    /** Stores a file under a name that cannot be guessed. Put the result in a field of type `file`. */
    save(name: string, content: Blob | Bytes | string, contentType?: string): Promise<FileValue>;
    read(file: string | FileValue): Promise<StoredFile | undefined>;
    /** Needs the master key. */
    delete(file: string | FileValue): Promise<void>;
  };
  /** What the Repositories are over, for a Session or anything else that takes a Store. */
  readonly store: Store;
}
