import type { JsonObject } from '../base/json.ts';
import type { ScryptCost } from './users/passwords.ts';

/** What callers without the master key may do. Each switch is off unless it says otherwise. */
export interface Policy {
  readonly allowClientClassCreation?: boolean;
  /** `users` admits those who have signed up, and no anonymous user. */
  readonly allowClientFileUpload?: boolean | 'users';
  /** Parse SDKs may choose the ids of new objects, except in the built-in classes. */
  readonly allowCustomObjectId?: boolean;
  /** On by default. */
  readonly allowAnonymousUsers?: boolean;
  /** Mails a link to each new address. With `required`, a password does not log in until the link is followed. */
  readonly verifyEmails?: boolean | 'required';
  /** A year by default. */
  readonly sessionSeconds?: number;
  readonly scrypt?: ScryptCost;
  /** On by default. Turn it off behind a proxy, where all visitors seem to have one address. */
  readonly limitLogInsByAddress?: boolean;
  readonly passwordPolicy?: PasswordPolicy;
  readonly accountLockout?: AccountLockout;
}

/** Parse Server's option of the same name. It holds for the master key too. */
export interface PasswordPolicy {
  readonly validatorPattern?: string | RegExp;
  readonly validatorCallback?: (password: string) => boolean | Promise<boolean>;
  /** The message for a password that fails either. */
  readonly validationError?: string;
  readonly doNotAllowUsername?: boolean;
  /** In days. */
  readonly maxPasswordAge?: number;
  /** How many of the last passwords cannot be chosen again. */
  readonly maxPasswordHistory?: number;
  /** In seconds. An hour by default. */
  readonly resetTokenValidityDuration?: number;
  /** No effect: an earlier link always stays valid beside a later one. */
  readonly resetTokenReuseIfValid?: boolean;
  /** No effect: the answer never tells whether an address has an account. */
  readonly resetPasswordSuccessOnInvalidEmail?: boolean;
}

/** Parse Server's option of the same name. With it, anyone who knows a username can lock that account for a while. */
export interface AccountLockout {
  /** Failed log-ins. */
  readonly threshold: number;
  /** In minutes. */
  readonly duration: number;
  readonly unlockOnPasswordReset?: boolean;
}

/** What holds where an app says nothing. Edition 2 chooses the second value of each. */
export interface DataDefaults {
  /** For a class that has no access rules, built-in ones included. */
  readonly access?: 'open' | 'closed';
  /** Whether `database` takes a new object's id from its `name`, `username` or `email`. */
  readonly ids?: 'implied' | 'random';
  /** For a stored field that the class's Model does not declare. The master key always sees and writes it. */
  readonly undeclaredFields?: 'served' | 'hidden';
}

/** Proves that the caller is the provider's user `authData.id`. Anything but `true` refuses. */
export type AuthProvider = (
  authData: JsonObject & { readonly id: string },
  attempt: AuthAttempt,
) => boolean | Promise<boolean>;

/** Why a provider is asked. */
export interface AuthAttempt {
  /** A new link, a log-in by one that exists, or a user's change to it. */
  readonly step: 'link' | 'logIn' | 'update';
  /** What the user has for this provider so far. */
  readonly stored: JsonObject | undefined;
  /** Stores these fields and the id, in the place of the `authData` that was sent. */
  keep(fields: JsonObject): void;
}

/** A message for the app's mailer to send. */
export interface Mail {
  /** A `message` is from `Parse.Cloud.sendEmail`. It has whatever else that was given, and no link or username. */
  readonly kind: 'passwordReset' | 'emailVerification' | 'message';
  readonly to: string;
  readonly subject: string;
  readonly text: string;
  /** The link that `text` holds, and whom it is for, for a mailer with templates of its own. */
  readonly link: string;
  readonly username: string;
}

/** Sends a message, through whichever service the app uses. */
export type Mailer = (mail: Mail) => void | Promise<void>;

/** Parse Server's interface to Apple's, Google's and other push services. `@parse/push-adapter` implements it. */
export interface PushAdapter {
  /** Resolves to a `{ transmitted, device: { deviceType } }` for each device, in lists that may be nested. */
  send(body: JsonObject, installations: JsonObject[], pushStatusId: string): unknown;
}
