import { ConfigError } from '../base/errors.ts';
import { Model } from '../model/model.ts';
import type { FileValue } from '../model/tagged.ts';
import { Database } from '../orm/database.ts';
import { toRow } from '../orm/row.ts';
import { repositoriesOver } from '../orm/typed/repositories.ts';
import type { Store } from '../store/store.ts';
import type { Caller } from './access/caller.ts';
import type { Db, User } from './db.ts';
import type { AppCode } from './triggers.ts';
import type { Uploads } from './uploads.ts';
import { uploadName } from './uploads.ts';

interface DbSources {
  readonly store: Store;
  readonly caller: Caller;
  readonly code: AppCode;
  readonly models: ReadonlyMap<string, Model<object>>;
  readonly uploads: Uploads;
  master(): Db;
  user(id: string): Promise<Db>;
}

export function callerDb({ store, caller, code, models, uploads, master, user }: DbSources): Db {
  // The service checks each write against its Model, so this Database need not know them.
  const repositories = repositoriesOver(new Database(store, [], { impliedIds: false }), (source) => {
    const name = typeof source === 'string' ? source : source.name;
    const model = models.get(name);
    if (model || typeof source === 'string') return model ?? new Model(name);
    throw new ConfigError(`${name} is not among the app's models, so its rules would not apply. Add it there.`);
  });
  const nameOf = (file: string | FileValue): string => (typeof file === 'string' ? file : file.name);
  const files: Db['files'] = {
    async save(name, content, contentType = content instanceof Blob ? content.type : undefined) {
      const bytes = new Uint8Array(await new Blob([content]).arrayBuffer());
      return uploads.save({ caller, code }, { name: uploadName(name), content: bytes, contentType });
    },
    read: (file) => uploads.read(nameOf(file)),
    delete: (file) => uploads.delete({ caller, code }, nameOf(file)),
  };
  const parts: Omit<Db, 'master' | 'transaction'> = {
    store,
    files,
    user: caller.user && toRow<User>(caller.user),
    as: (other) => user(typeof other === 'string' ? other : other.id),
  };
  return Object.defineProperty(Object.assign(repositories, parts), 'master', { get: master }) as Db;
}
