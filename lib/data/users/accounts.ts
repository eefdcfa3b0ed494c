import { SyncError } from '../../base/errors.ts';
import type { Host } from '../../base/host.ts';
import { followUp } from '../../base/host.ts';
import { getOwn, jsonEqual } from '../../base/json.ts';
import { within } from '../../base/within.ts';
import { applyOperations, assignFields } from '../../model/operation.ts';
import { valueAt } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_IDENTITY_LENGTH, MAX_PASSWORD_LENGTH, TOKEN_SAVE_WAIT_MS } from '../limits.ts';
import type { DataOptions } from '../options.ts';
import { USER } from '../platform-classes.ts';
import type { AuthProvider, Policy } from '../policy.ts';
import { accountOf, findUser, uniqueKeyOf } from './account.ts';
import type { ProviderLink } from './auth-data.ts';
import { alreadyLinked, linking, verifyLinks } from './auth-data.ts';
import { lockoutAllowance, logInAllowances } from './log-in-limits.ts';
import { checkPasswordAge } from './password-policy.ts';
import { hashPassword, isCurrentHash, verifyPassword } from './passwords.ts';
import { Throttle } from './throttle.ts';

export interface AccountSources {
  readonly database: Database;
  readonly host: Host;
  readonly policy: Policy;
  readonly addressOf?: DataOptions['addressOf'];
  readonly providers: Readonly<Record<string, AuthProvider>>;
}

/** What someone gives to log in. */
export interface LogInAttempt {
  readonly username?: unknown;
  readonly email?: unknown;
  readonly password?: unknown;
  readonly ignoresVerification?: boolean;
}

/** Finds the user that a password or a provider's word belongs to. */
export class Accounts {
  readonly #sources: AccountSources;

  constructor(sources: AccountSources) {
    this.#sources = sources;
  }

  /** Attempts are also counted by the address that `request` came from, if one is given. */
  async byPassword(attempt: LogInAttempt, request: Request | undefined): Promise<StoredObject> {
    const { username, email, password, ignoresVerification } = attempt;
    const { database, host, policy, addressOf } = this.#sources;
    const name = username || email;
    if (!name) throw new ParseError(CODE.usernameMissing, 'username/email is required.');
    if (!password) throw new ParseError(CODE.passwordMissing, 'password is required.');
    const isPlausible = (text: unknown, most: number): text is string =>
      typeof text === 'string' && text.length <= most;
    if (!isPlausible(name, MAX_IDENTITY_LENGTH) || !isPlausible(password, MAX_PASSWORD_LENGTH)) throw badLogIn();

    const address = request && policy.limitLogInsByAddress !== false ? addressOf?.(request) : undefined;
    const throttle = new Throttle(database, host.now, logInAllowances(name, address));
    const [{ user, isShared }] = await Promise.all([this.#byName(name, Boolean(username)), throttle.start()]);
    const { accountLockout, passwordPolicy = {} } = policy;
    const lockout =
      user && accountLockout && new Throttle(database, host.now, [lockoutAllowance(user.id, accountLockout)]);
    await lockout?.start();
    const account = user && accountOf(user);
    const isRight = await verifyPassword(password, account?._password, policy.scrypt);
    if (!isRight || !user || !account || isLockedOut(user) || (username && email && email !== account.email)) {
      await Promise.all([throttle.fail(), lockout?.fail()]);
      // As in Parse, the failure that locks the account says so.
      await lockout?.start();
      throw badLogIn();
    }
    await lockout?.forgive();
    // One user's address can be another's username, and the second must not clear the failures against the first.
    if (!isShared) host.defer(followUp(host.log, () => throttle.forgive()));
    checkPasswordAge(passwordPolicy, account, host.now());
    if (policy.verifyEmails === 'required' && !account.emailVerified && !ignoresVerification) {
      throw new ParseError(CODE.emailNotFound, 'User email is not verified.');
    }
    // Writing the user takes the buckets, which a log-in must not wait for.
    host.defer(followUp(host.log, () => this.#refreshPassword(user, password)));
    return user;
  }

  /** The user that is linked to one of these accounts at providers, if any. It is linked to the others too. */
  async byLinks(links: readonly ProviderLink[]): Promise<StoredObject | undefined> {
    const { database, providers, host } = this.#sources;
    const usable = links.filter(({ provider }) => Object.hasOwn(providers, provider));
    const found = await Promise.all(usable.map(({ provider, id }) => findUser(database, ['_links', provider], id)));
    const user = found.find((candidate) => candidate !== undefined);
    if (!user) return undefined;
    const stored = accountOf(user).authData ?? {};
    const verified = await verifyLinks(this.#sources, links, stored, 'logIn');
    if (found.some((other) => other && other.id !== user.id)) throw alreadyLinked();
    if (isLockedOut(user)) throw badLogIn();

    const operations = verified
      .filter(({ provider, data }) => !jsonEqual(data, getOwn(stored, provider)))
      .flatMap(linking);
    if (operations.length === 0) return user;
    const saving = database.commit([{ kind: 'update', className: USER, id: user.id, operations }]);
    if (!links.every(({ provider, id }) => valueAt(user.data, ['_links', provider]) === id)) return (await saving)[0];
    // Only tokens are renewed, and a bucket that cannot take them must not stop the log-in.
    const saved = followUp(host.log, () => saving);
    host.defer(saved);
    await within(TOKEN_SAVE_WAIT_MS, saved).catch(() => {});
    return { ...user, data: applyOperations(user.data, operations) };
  }

  /** The name must match exactly. As in Parse, an address may be given in the place of a username. */
  async #byName(name: string, mayBeUsername: boolean): Promise<{ user?: StoredObject; isShared: boolean }> {
    const find = (field: string): Promise<StoredObject | undefined> =>
      findUser(this.#sources.database, [field], uniqueKeyOf(name));
    const [named, addressed] = await Promise.all([
      find('_usernameKey'),
      name.includes('@') ? find('_emailKey') : undefined,
    ]);
    const user = mayBeUsername && named?.data.username === name ? named : addressed;
    return { user, isShared: Boolean(named && addressed && named.id !== addressed.id) };
  }

  /** Only at log-in is the password at hand, to replace an imported or cheaper hash. Sessions live on. */
  async #refreshPassword(user: StoredObject, password: string): Promise<void> {
    const { database, policy, host } = this.#sources;
    const { _password: hash = '', _passwordChangedAt: changedAt } = accountOf(user);
    const operations = assignFields({
      ...(!isCurrentHash(hash, policy.scrypt) && { _password: await hashPassword(password, policy.scrypt) }),
      // A password from before the policy starts to age now.
      ...(policy.passwordPolicy?.maxPasswordAge && !changedAt && { _passwordChangedAt: host.now() }),
    });
    if (operations.length === 0) return;
    try {
      await database.commit([{ kind: 'update', className: USER, id: user.id, operations, ifVersion: user.version }]);
    } catch (error) {
      // The password may have changed meanwhile. If it has not, the next log-in tries again.
      if (!(error instanceof SyncError)) throw error;
    }
  }
}

/** Parse's way to ban a user is an ACL that grants nothing. */
function isLockedOut({ acl }: StoredObject): boolean {
  return acl !== undefined && Object.keys(acl).length === 0;
}

function badLogIn(): ParseError {
  return new ParseError(CODE.notFound, 'Invalid username/password.');
}
