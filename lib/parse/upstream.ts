import type { Store } from '../store/store.ts';
import type { Identity } from './access/caller.ts';
import type { Answer, Call, Credentials } from './http/call.ts';
import type { Platform } from './platform.ts';

/** Another Parse server that keeps some of the classes. It judges access to them, by the caller's own credentials. */
export interface Upstream {
  holds(className: string): boolean;
  /** Whether it answers a call whose path names no class, such as one to a function that only it has. */
  takes(call: Call): boolean;
  /** Whether the master key has asked for our own copy of what is relayed, as an import does to fill it. */
  isBypassed(call: Call): boolean;
  /**
   * Answers a request or a batch item on a class that it holds. The routes of accounts count as `_User`. A
   * transaction comes whole, as a call to `batch` with its `items`.
   */
  answer(call: Call, platform: Platform, items?: readonly Call[]): Promise<Answer>;
  /** Its classes as this caller sees them: for includes, subqueries and page fragments. */
  source(credentials: Credentials): Pick<Store, 'get' | 'find' | 'count'>;
  /** Whose token this is, asked when it holds `_User`. Throws if the token is not valid. */
  identify(credentials: Credentials): Promise<Identity>;
}
