import type { Host } from '../base/host.ts';
import { followUp } from '../base/host.ts';
import type { JsonObject } from '../base/json.ts';
import { getOwn } from '../base/json.ts';
import { toParseRow } from '../model/parse-row.ts';
import type { StoredObject } from '../model/stored-object.ts';
import type { Database } from '../orm/database.ts';
import { ChangeFeed } from '../store/feed/change-feed.ts';
import type { Store } from '../store/store.ts';
import type { Caller } from './access/caller.ts';
import { callerOf } from './access/caller.ts';
import { callerDb } from './caller-db.ts';
import type { CallerParts } from './caller-store.ts';
import { CallerStore } from './caller-store.ts';
import type { Db } from './db.ts';
import { CODE, ParseError } from './errors.ts';
import { Jobs } from './jobs/jobs.ts';
import { MAX_TRIGGER_DEPTH, SESSION_LIFETIME_MS } from './limits.ts';
import type { DataOptions } from './options.ts';
import { checkDataOptions } from './options.ts';
import { routePath } from './paths.ts';
import { INSTALLATION, platformLayouts, ROLE, SESSION, USER } from './platform-classes.ts';
import type { ReaderOptions } from './read/caller-reader.ts';
import { CallerReader } from './read/caller-reader.ts';
import type { Reader } from './read/reader.ts';
import { Schemas } from './schema/schemas.ts';
import type { AppCode, CloudRequest, Triggers } from './triggers.ts';
import { runCloudCode } from './triggers.ts';
import { Uploads } from './uploads.ts';
import { withoutTextPassword } from './users/account.ts';
import { Accounts } from './users/accounts.ts';
import { Callers } from './users/callers.ts';
import { MailLinks } from './users/mail-links.ts';
import { sessionRules } from './users/session-rules.ts';
import type { HeldSessions } from './users/sessions.ts';
import { Sessions } from './users/sessions.ts';
import { userRules } from './users/user-rules.ts';
import type { WriteContext } from './write/admission.ts';
import { triggerRow } from './write/before-save.ts';
import { installationRules, roleRules } from './write/class-rules.ts';
import { filePlacer } from './write/values.ts';
import { Writer } from './write/writer.ts';

export interface ActingOptions extends ReaderOptions {
  /** The origin under which the caller reaches us. */
  readonly site?: string;
  readonly request?: Request | undefined;
  /** Reach our own copy of the classes that are relayed. */
  readonly bypassesUpstream?: boolean;
  /** How many triggers are running around this caller. */
  readonly depth?: number;
}

/** The data as one caller: a Store, with the finer tools that the wire protocol needs beside it. */
export type Acting = Store &
  Pick<CallerParts, 'reader' | 'writer' | 'upstream'> & {
    readonly caller: Caller;
    readonly code: AppCode;
    readonly db: Db;
  };

/** Every rule about an app's data. Pages, forms, routes, the Parse protocol and the console are doors to it. */
export class DataService {
  readonly options: DataOptions;
  readonly database: Database;
  readonly feed: ChangeFeed;
  readonly host: Host;
  readonly schemas: Schemas;
  readonly callers: Callers;
  readonly sessions: Sessions;
  readonly accounts: Accounts;
  readonly mail: MailLinks;
  readonly uploads: Uploads;
  readonly jobs: Jobs;
  readonly #rules: WriteContext['rules'];

  /** Does no I/O. Make one for each isolate, because it remembers schemas and roles. */
  constructor(options: DataOptions) {
    checkDataOptions(options);
    const { database, appId, masterKey, publicUrl = '', upstream, mailer, policy = {} } = options;
    const { now = Date.now, defer = () => {}, log = () => {} } = options;
    const host = { now, defer, log };
    const providers = {
      ...(policy.allowAnonymousUsers !== false && { anonymous: () => true }),
      ...options.authProviders,
    };
    const layouts = platformLayouts(Object.keys(providers));
    const lifetimeMs = 1000 * (policy.sessionSeconds ?? SESSION_LIFETIME_MS / 1000);
    const addressOf = (page: string): string => publicUrl.replace(/\/+$/, '') + routePath('apps', appId, page);

    this.options = options;
    this.database = database;
    this.feed = options.feed ?? new ChangeFeed(database, host);
    this.host = host;
    this.schemas = new Schemas(
      database,
      { ...options, layouts, clientsMakeClasses: policy.allowClientClassCreation },
      now,
    );
    this.callers = new Callers({ database, masterKey, upstream, now });
    const started = (sessionId: string, userId: string): Promise<unknown> => this.callers.expect(sessionId, userId);
    this.sessions = new Sessions(database, this.schemas, host, { masterKey, lifetimeMs, started });
    this.accounts = new Accounts({ database, host, policy, addressOf: options.addressOf, providers });
    this.mail = new MailLinks({ database, sessions: this.sessions, host, mailer, policy, addressOf });
    this.uploads = new Uploads(options.files, appId, policy.allowClientFileUpload, log);
    this.jobs = new Jobs(database, host, options.jobs);
    const { sessions, mail } = this;
    this.#rules = {
      [USER]: userRules({ database, host, policy, providers, sessions, mail, sendsMail: !!mailer }),
      [SESSION]: sessionRules(database, sessions),
      [ROLE]: roleRules,
      [INSTALLATION]: installationRules(database),
    };
    database.finishWrites(USER, (write) => withoutTextPassword(write, policy.scrypt));
  }

  /** Reads and commits as `caller`. Making one costs no I/O. */
  as(caller: Caller, given: ActingOptions = {}): Acting {
    const { database, schemas, sessions, host } = this;
    const { appId, publicUrl } = this.options;
    const options = { ...given, context: given.context ?? {} };
    const { site = publicUrl ?? '', depth = 0, context } = options;
    const upstream = options.bypassesUpstream ? undefined : this.options.upstream;
    const code: AppCode = {
      triggersOf: (className) => this.triggersOf(className),
      request: () => {
        if (depth >= MAX_TRIGGER_DEPTH) {
          throw new ParseError(CODE.scriptFailed, `Triggers set each other off more than ${MAX_TRIGGER_DEPTH} deep.`);
        }
        const { db } = this.as(caller, { ...options, depth: depth + 1 });
        const { user, master, credentials } = caller;
        const { installationId } = credentials;
        return {
          user: user && toParseRow(user),
          master,
          installationId,
          context,
          request: options.request,
          reader,
          database,
          db,
        };
      },
    };
    const reader: Reader = new CallerReader({ database, schemas, sessions, upstream, code, host }, caller, options);
    const writer = new Writer({
      ...{ caller, database, schemas, code, log: host.log, rules: this.#rules },
      placeFile: filePlacer(appId, site, caller.master),
      readerAs: (other) => (other === caller ? reader : this.as(other, options).reader),
    });
    const store = new CallerStore({ database, schemas, upstream, host, reader, writer });
    let db: Db | undefined;
    const get = (): Db => (db ??= this.#dbOf(store, { caller, code }, options));
    const parts = { caller, reader, writer, upstream, code };
    return Object.defineProperty(Object.assign(store, parts), 'db', { get }) as typeof store & Acting;
  }

  /** Starts a session for a user who has proved who they are, unless a trigger refuses. Gives its token. */
  async logIn(
    user: StoredObject,
    provider: string,
    { installationId, held, ...options }: ActingOptions & { installationId?: string; held?: HeldSessions },
  ): Promise<string> {
    const { code } = this.as(callerOf({ installationId }, false), options);
    const { beforeLogIn, afterLogIn } = code.triggersOf(USER);
    const asked = (): CloudRequest & { object: JsonObject } => ({ ...code.request(), object: triggerRow(user) });
    if (beforeLogIn) await runCloudCode(this.host.log, 'beforeLogIn', () => beforeLogIn(asked()));
    const token = await this.sessions.start(user, provider, installationId, held);
    if (afterLogIn)
      await followUp(this.host.log, () => afterLogIn({ ...asked(), user: triggerRow(user) }), 'cloud.failed');
    return token;
  }

  /** Ends the caller's session, if it has one. */
  async logOut(caller: Caller, request?: Request, context?: JsonObject): Promise<void> {
    const { sessionId: id } = caller;
    if (!id) return;
    const { afterLogOut } = this.triggersOf(SESSION);
    const [session] = afterLogOut ? await this.database.get([{ className: SESSION, id }]) : [];
    await this.sessions.end(id);
    if (!session) return;
    const asked = {
      ...this.as(caller, { request, context: { ...context } }).code.request(),
      object: triggerRow(session),
    };
    await followUp(this.host.log, () => afterLogOut?.(asked), 'cloud.failed');
  }

  triggersOf(className: string): Triggers {
    return getOwn(this.options.triggers ?? {}, className) ?? {};
  }

  #dbOf(store: Store, who: Pick<Acting, 'caller' | 'code'>, options: ActingOptions): Db {
    return callerDb({
      store,
      ...who,
      models: this.database.models,
      uploads: this.uploads,
      master: () => this.as(this.callers.master, options).db,
      user: async (id) => this.as(await this.callers.user(id), options).db,
    });
  }
}
