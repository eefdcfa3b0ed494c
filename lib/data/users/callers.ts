import { secretsEqual } from '../../base/bytes.ts';
import { ConfigError, NotFoundError } from '../../base/errors.ts';
import type { Database } from '../../orm/database.ts';
import type { Caller, Credentials, Identity } from '../access/caller.ts';
import { callerOf } from '../access/caller.ts';
import { withoutSecrets } from '../access/mask.ts';
import { CODE, invalidSession, ParseError } from '../errors.ts';
import { SESSION_LIFETIME_MS } from '../limits.ts';
import { Memo } from '../memo.ts';
import { hasExpired, recordOf, SESSION, USER } from '../platform-classes.ts';
import type { Upstream } from '../upstream.ts';
import { accountOf } from './account.ts';
import { Roles } from './roles.ts';
import type { SessionRecord } from './sessions.ts';
import { digestOf } from './tokens.ts';

interface Sources {
  readonly database: Database;
  readonly masterKey: string;
  readonly upstream: Upstream | undefined;
  readonly now: () => number;
}

/** Tells who is asking. */
export class Callers {
  readonly public: Caller = callerOf({}, false);
  readonly master: Caller;
  readonly #sources: Sources;
  readonly #roles: Roles;
  /** The user of each session seen, which never changes. With it, one request reads both. */
  readonly #owners: Memo<string>;

  constructor(sources: Sources) {
    this.master = callerOf({ masterKey: sources.masterKey }, true);
    this.#sources = sources;
    this.#roles = new Roles(sources.database, sources.now);
    this.#owners = new Memo(SESSION_LIFETIME_MS, sources.now);
  }

  /** As in Parse, a wrong master key makes an ordinary caller, and a bad token is refused even for public data. */
  async authenticate(credentials: Credentials): Promise<Caller> {
    const { masterKey, sessionToken } = credentials;
    if (masterKey && secretsEqual(masterKey, this.#sources.masterKey)) return callerOf(credentials, true);
    if (!sessionToken) return callerOf(credentials, false);
    const { upstream } = this.#sources;
    const identity = await (upstream?.holds(USER) ? upstream.identify(credentials) : this.#identify(sessionToken));
    return callerOf(credentials, false, identity);
  }

  /** The same, except that a token which has died makes its holder one of the public. */
  async lenient(credentials: Credentials, fallback: Caller = this.public): Promise<Caller> {
    try {
      return await this.authenticate(credentials);
    } catch (error) {
      if (error instanceof ParseError && error.code === CODE.invalidSession) return fallback;
      throw error;
    }
  }

  /** A user, on the app's own word. */
  async user(id: string): Promise<Caller> {
    const { database, upstream } = this.#sources;
    if (upstream?.holds(USER)) throw new ConfigError('Users are relayed, so acting as one takes their session token.');
    const [[user], roles] = await Promise.all([database.get([{ className: USER, id }]), this.#roles.of(id)]);
    if (!user) throw new NotFoundError(`There is no user ${id}.`);
    return callerOf({}, false, { user: withoutSecrets(user), roles, epoch: accountOf(user)._epoch });
  }

  /** Saves the first request of a session a round trip. */
  expect(sessionId: string, userId: string): Promise<unknown> {
    return this.#owners.load(sessionId, async () => userId);
  }

  /** The session and its user are read every time, so that a log-out or a new password takes effect at once. */
  async #identify(token: string): Promise<Identity> {
    const { database, now } = this.#sources;
    const sessionId = await digestOf(token);
    const knownOwner = this.#owners.peek(sessionId);
    const refs = [{ className: SESSION, id: sessionId }, ...(knownOwner ? [{ className: USER, id: knownOwner }] : [])];
    const [[stored, knownUser], knownRoles] = await Promise.all([
      database.get(refs),
      knownOwner ? this.#roles.of(knownOwner) : [],
    ]);
    if (!stored) throw invalidSession();
    const session = recordOf<SessionRecord>(stored);
    if (hasExpired(session, now())) throw new ParseError(CODE.invalidSession, 'Session token is expired.');

    const userId = session.user.objectId;
    if (knownOwner !== userId) await this.expect(sessionId, userId);
    const [[user], roles] =
      knownOwner === userId
        ? [[knownUser], knownRoles]
        : await Promise.all([database.get([{ className: USER, id: userId }]), this.#roles.of(userId)]);
    if (!user || accountOf(user)._epoch !== session._epoch) throw invalidSession();
    return { user: withoutSecrets(user), roles, sessionId, epoch: session._epoch };
  }
}
