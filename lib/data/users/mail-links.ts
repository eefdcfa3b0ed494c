import { NotFoundError } from '../../base/errors.ts';
import type { Host } from '../../base/host.ts';
import { followUp } from '../../base/host.ts';
import type { Operation } from '../../model/operation.ts';
import { assignFields } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { type DateValue, dateValue } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_IDENTITY_LENGTH, MAX_MAILS, RESET_LINK_LIFETIME_MS, VERIFY_LINK_LIFETIME_MS } from '../limits.ts';
import { hasExpired, recordOf, STAMP, TOKEN, USER } from '../platform-classes.ts';
import type { Mail, Mailer, Policy } from '../policy.ts';
import { accountOf, findUser, passwordFields, uniqueKeyOf } from './account.ts';
import { lockoutKey, nameKey } from './log-in-limits.ts';
import type { Sessions } from './sessions.ts';
import { liftThrottles, Throttle } from './throttle.ts';
import { digestOf, randomSecret } from './tokens.ts';

type Kind = Exclude<Mail['kind'], 'message'>;

interface TokenRecord {
  readonly kind: Kind;
  readonly userId: string;
  readonly email: string;
  readonly epoch?: string;
  readonly expiresAt: DateValue;
}

export const LINKS = {
  passwordReset: {
    page: 'request_password_reset',
    lifetimeMs: RESET_LINK_LIFETIME_MS,
    span: 'an hour',
    subject: 'Reset your password',
    purpose: 'To choose a new password, open this link',
  },
  emailVerification: {
    page: 'verify_email',
    lifetimeMs: VERIFY_LINK_LIFETIME_MS,
    span: 'a week',
    subject: 'Confirm your email address',
    purpose: 'To confirm that this address is yours, open this link',
  },
} as const;

interface Sources {
  readonly database: Database;
  readonly sessions: Sessions;
  readonly host: Host;
  readonly mailer: Mailer | undefined;
  readonly policy: Policy;
  addressOf(page: string): string;
}

/** The links that confirm an address and reset a password. */
export class MailLinks {
  readonly #sources: Sources;

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** It does the same whether or not the address has an account. */
  request(kind: Kind, email: unknown): void {
    const { database, mailer } = this.#sources;
    if (!email) throw new ParseError(CODE.emailMissing, 'you must provide an email');
    if (typeof email !== 'string' || email.length > MAX_IDENTITY_LENGTH) {
      throw new ParseError(CODE.invalidEmail, 'you must provide a valid email string');
    }
    if (!mailer) throw new ParseError(CODE.commandUnavailable, 'This app sends no mail: it has no mailer.');
    this.#later(async () => {
      const user = await findUser(database, ['_emailKey'], uniqueKeyOf(email));
      if (user && (kind === 'passwordReset' || !accountOf(user).emailVerified)) await this.#send(kind, user);
    });
  }

  send(kind: Kind, user: StoredObject): void {
    this.#later(() => this.#send(kind, user));
  }

  async verifyEmail(token: unknown): Promise<void> {
    const link = await this.read('emailVerification', token);
    await link.change(assignFields({ emailVerified: true }));
  }

  async resetPassword(token: unknown, password: unknown): Promise<void> {
    const { database, sessions, host, policy } = this.#sources;
    const { user, change } = await this.read('passwordReset', token);
    const fields = await passwordFields(this.#sources, password, accountOf(user));
    await change(assignFields(fields));
    const { username, email = username } = accountOf(user);
    await followUp(host.log, async () => {
      const lockout = policy.accountLockout?.unlockOnPasswordReset ? [lockoutKey(user.id)] : [];
      await liftThrottles(database, [nameKey(username), nameKey(email), ...lockout]);
      await sessions.endOtherEpochs(user.id, fields._epoch);
    });
  }

  /** A link holds while its user has the same address. A reset link also needs the same password, so it works once. */
  async read(
    kind: Kind,
    token: unknown,
  ): Promise<{ user: StoredObject; change(operations: Operation[]): Promise<void> }> {
    const { database, host } = this.#sources;
    const [stored] =
      typeof token === 'string' ? await database.get([{ className: TOKEN, id: await digestOf(token) }]) : [];
    const record = stored && recordOf<TokenRecord>(stored);
    if (record?.kind !== kind || hasExpired(record, host.now())) throw deadLink();
    const ref = { className: USER, id: record.userId };
    const guard = (user: StoredObject): void => {
      const { email, _epoch: epoch } = accountOf(user);
      if (email !== record.email || (kind === 'passwordReset' && epoch !== record.epoch)) throw deadLink();
    };
    const [user] = await database.get([ref]);
    if (!user) throw deadLink();
    guard(user);
    const change = async (operations: Operation[]): Promise<void> => {
      await database.commit([{ kind: 'update', ...ref, operations, guard }]).catch((error: unknown) => {
        throw error instanceof NotFoundError ? deadLink() : error;
      });
    };
    return { user, change };
  }

  /** Mail is not waited for: neither the answer nor its time may tell whether an address has an account. */
  #later(work: () => Promise<void>): void {
    const { defer, log } = this.#sources.host;
    defer(followUp(log, work, 'parse.mail.failed'));
  }

  async #send(kind: Kind, user: StoredObject): Promise<void> {
    const { database, host, mailer, policy, addressOf } = this.#sources;
    const { page, subject, purpose } = LINKS[kind];
    const seconds = kind === 'passwordReset' && policy.passwordPolicy?.resetTokenValidityDuration;
    const lifetimeMs = seconds ? seconds * 1000 : LINKS[kind].lifetimeMs;
    const span = seconds ? `${Math.ceil(seconds / 60)} minute(s)` : LINKS[kind].span;
    const { username, email, _epoch: epoch } = accountOf(user);
    if (!email) return;
    await new Throttle(database, host.now, [
      { key: `mail:${uniqueKeyOf(email)}`, most: { started: MAX_MAILS } },
    ]).start();
    const token = randomSecret();
    const expiresAt = dateValue(host.now() + lifetimeMs);
    const data = { ...STAMP, kind, userId: user.id, email, ...(epoch && { epoch }), expiresAt };
    await database.commit([{ kind: 'create', className: TOKEN, id: await digestOf(token), data }]);
    const link = `${addressOf(page)}?token=${token}`;
    // The username stays out of the text: whoever signs up chooses it, and could write to a stranger with it.
    const text = `${purpose} within ${span}:\n\n${link}\n\nIf you did not ask for this, you can ignore it.\n`;
    await mailer?.({ kind, to: email, subject, text, link, username });
  }
}

function deadLink(): ParseError {
  return new ParseError(CODE.forbidden, 'This link has expired or has been used. Ask for a new one.');
}
