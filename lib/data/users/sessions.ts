import { hmacHex } from '../../base/bytes.ts';
import type { Host } from '../../base/host.ts';
import { followUp } from '../../base/host.ts';
import type { JsonObject } from '../../base/json.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { type DateValue, dateValue, type Pointer, pointer } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import { and, type Filter } from '../../query/query.ts';
import type { Create } from '../../store/store.ts';
import type { Caller } from '../access/caller.ts';
import { MAX_IDENTITY_LENGTH } from '../limits.ts';
import { recordOf, SESSION, STAMP, USER } from '../platform-classes.ts';
import { commitEach, removeAll } from '../removal.ts';
import type { Schemas } from '../schema/schemas.ts';
import { accountOf } from './account.ts';
import { digestOf, randomSecret } from './tokens.ts';

export interface SessionRecord {
  readonly user: Pointer;
  readonly expiresAt: DateValue;
  readonly _epoch?: string;
}

export interface NewSession {
  readonly userId: string;
  /** The user's, when its password was checked. */
  readonly epoch: string | undefined;
  readonly installationId: string | undefined;
  readonly createdWith: JsonObject;
}

/** All the sessions of one installation, if they are known. */
export type HeldSessions = readonly StoredObject[] | undefined;

const FEW = 4;

interface Settings {
  readonly masterKey: string;
  readonly lifetimeMs: number;
  started(sessionId: string, userId: string): Promise<unknown>;
}

/** Makes and ends sessions. Only a digest of each token is stored. */
export class Sessions {
  readonly lifetimeMs: number;
  readonly #database: Database;
  readonly #schemas: Schemas;
  readonly #host: Host;
  readonly #masterKey: string;
  readonly #started: Settings['started'];

  constructor(database: Database, schemas: Schemas, host: Host, { masterKey, lifetimeMs, started }: Settings) {
    this.#started = started;
    this.lifetimeMs = lifetimeMs;
    this.#database = database;
    this.#schemas = schemas;
    this.#host = host;
    this.#masterKey = masterKey;
  }

  /** A session for the caller to commit. */
  async draft({ userId, epoch, installationId, createdWith }: NewSession): Promise<{ token: string; write: Create }> {
    // The class's record is copied to the buckets, which a log-in must not wait for.
    const { defer, log } = this.#host;
    defer(followUp(log, async () => this.#schemas.grow(await this.#schemas.get(SESSION), {})));
    const salt = randomSecret();
    const token = await this.#tokenOf(salt);
    const id = await digestOf(token);
    await this.#started(id, userId);
    const data = {
      ...STAMP,
      user: pointer(USER, userId),
      createdWith,
      ...(installationId && { installationId: installationId.slice(0, MAX_IDENTITY_LENGTH) }),
      expiresAt: dateValue(this.#host.now() + this.lifetimeMs),
      _salt: salt,
      ...(epoch && { _epoch: epoch }),
    };
    return { token, write: { kind: 'create', className: SESSION, id, data } };
  }

  /** Looks for an installation's sessions while a password is checked. Nothing if it has many, as a server may. */
  async heldBy(installationId: string | undefined): Promise<HeldSessions> {
    if (!installationId) return [];
    const filter = { kind: 'eq', path: ['installationId'], value: installationId } as const;
    const found = await this.#database.find({ className: SESSION, filter, limit: FEW }).catch(() => undefined);
    return found && found.objects.length < FEW ? found.objects : undefined;
  }

  /** Logs a user in. As in Parse, this ends the user's earlier sessions on the same installation. */
  async start(user: StoredObject, authProvider: string, installationId?: string, held?: HeldSessions): Promise<string> {
    const { log } = this.#host;
    const createdWith = { action: 'login', authProvider };
    const epoch = accountOf(user)._epoch;
    const { token, write } = await this.draft({ userId: user.id, epoch, installationId, createdWith });
    const own = (held ?? []).filter((session) => recordOf<SessionRecord>(session).user.objectId === user.id);
    const [[created]] = await Promise.all([
      this.#database.commit([write]),
      ...own.map(({ id }) => followUp(log, () => this.end(id))),
    ]);
    if (created && installationId && !held) {
      const earlier = and([
        { kind: 'eq', path: ['installationId'], value: installationId },
        { kind: 'lt', path: ['createdAt'], value: dateValue(created.ctime) },
      ]);
      await followUp(log, () => this.endAll(user.id, earlier));
    }
    return token;
  }

  async end(id: string): Promise<void> {
    const { defer, log } = this.#host;
    const refs = [{ className: SESSION, id }];
    await commitEach(this.#database, { kind: 'remove' }, refs);
    defer(followUp(log, () => commitEach(this.#database, { kind: 'purge' }, refs)));
  }

  async endAll(userId: string, which?: Filter): Promise<void> {
    const filter = and([{ kind: 'eq', path: ['user'], value: pointer(USER, userId) }, which]);
    await removeAll(this.#database, { className: SESSION, filter }, { erase: true });
  }

  /** Clears away the sessions that a change of password has already killed. */
  endOtherEpochs(userId: string, epoch: string): Promise<void> {
    return this.endAll(userId, { kind: 'not', filter: { kind: 'eq', path: ['_epoch'], value: epoch } });
  }

  /** Shows a session's token to that session itself, and to the master key, as Parse does. */
  async withToken(caller: Caller, session: StoredObject): Promise<StoredObject> {
    const { _salt: salt } = session.data;
    const derived = caller.master && typeof salt === 'string' ? await this.#tokenOf(salt) : undefined;
    const sessionToken = session.id === caller.sessionId ? caller.credentials.sessionToken : derived;
    // After a change of master key the session still works, but its token can no longer be worked out.
    if (!sessionToken || (await digestOf(sessionToken)) !== session.id) return session;
    return { ...session, data: { ...session.data, sessionToken } };
  }

  /** It takes the master key, which the data never holds, to get from the stored salt to the token. */
  async #tokenOf(salt: string): Promise<string> {
    return `r:${(await hmacHex(this.#masterKey, `session:${salt}`)).slice(0, 32)}`;
  }
}
