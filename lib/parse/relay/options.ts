/** `off`, together with the master key, reaches this app's own copy of a class that is relayed. */
export const RELAY_HEADER = 'X-Selvedge-Relay';

export const RELAY_ROUTES = ['functions', 'files', 'config', 'push', 'jobs'] as const;

/** A Parse Server that still keeps some of the app's classes. */
export interface RelayOptions {
  /** Its mount point, as in `https://old.example.com/parse`. */
  readonly url: string;
  /** This app's own id by default. */
  readonly applicationId?: string;
  /** Sent with every call, for a server that asks for one of its client keys. */
  readonly javaScriptKey?: string;
  /** The upstream's, sent in place of ours. Without it, our master key is refused on whatever is relayed. */
  readonly masterKey?: string;
  /** `*` is every class that has no Model, permissions or triggers here. `_User` brings `_Session` and `_Role` along. */
  readonly classes: '*' | readonly string[];
  /** The classes that `*` leaves out. */
  readonly except?: readonly string[];
  /** What is relayed besides classes. A function that is defined here always runs here. */
  readonly routes?: readonly (typeof RELAY_ROUTES)[number][];
  /** How long anonymous reads are cached: for every relayed class, or by class. Not at all by default. */
  readonly cacheSeconds?: number | Readonly<Record<string, number>>;
  readonly timeoutSeconds?: number;
}
