import type { Log } from '../base/host.ts';
import { mapValues } from '../base/json.ts';
import { FragmentCache } from '../cache/cache.ts';
import { Composer } from '../compose/composer.ts';
import { FrontedSite } from '../compose/front/fronted-site.ts';
import { limitsWith } from '../compose/limits.ts';
import type { DataService } from '../data/service.ts';
import { Database } from '../orm/database.ts';
import { createParse, type ParseApi } from '../parse/parse-api.ts';
import { withRelay } from '../parse/relay/relay.ts';
import { dataOf } from '../site/data.ts';
import { errorPageIn } from '../site/page.ts';
import { pageData } from '../site/page-data.ts';
import { isSiteView } from '../site/view.ts';
import { ChangeFeed } from '../store/feed/change-feed.ts';
import { problemsOf } from './check-config.ts';
import type { App, AppConfig, Backend } from './config.ts';
import { originOf } from './config.ts';
import { explainer } from './development.ts';
import { withEdition } from './editions.ts';
import { dataLogOf, expireOnWrites } from './expiry.ts';
import { cloudLoader } from './load-cloud.ts';
import { jsonLog } from './log.ts';
import { OwnWrites } from './own-writes.ts';
import type { Runtime } from './runtime.ts';
import { type Environment, readSettings, type Settings, secretsOf } from './settings.ts';
import type { ConnectStorage, Storage } from './storage.ts';

/** Set by the bundler. It is part of every view's cache key, so that a new deployment shows its own markup. */
declare const SELVEDGE_BUILD_ID: string | undefined;

const LOCAL_POLICY = { allowClientClassCreation: true, allowClientFileUpload: true };

/** The parts of a running app, wired together once per isolate. */
export interface Services extends Backend, Storage {
  readonly config: AppConfig;
  readonly settings: Settings;
  readonly runtime: Runtime;
  readonly log: Log;
  readonly service: DataService;
  readonly parse: ParseApi['app'];
  readonly composer: Composer;
  readonly ownWrites: OwnWrites;
  /** Wait for this before anything else. */
  loaded(): Promise<void> | undefined;
  readonly front: FrontedSite | undefined;
}

/** Does no I/O. */
export function createServices(app: App, env: Environment, runtime: Runtime, connect: ConnectStorage): Services {
  const config = withEdition(typeof app === 'function' ? app(env) : app);
  const settings = readSettings(env, [...problemsOf(config)]);
  const { appId, masterKey, publicUrl, local } = settings;
  const { defer } = runtime;
  const secrets = [...secretsOf(settings), config.parse?.relay?.masterKey ?? ''];
  const log = jsonLog(runtime.requestId, secrets, runtime.print);
  const logger = { warn: (message: string) => log('warn', 'page', { message }) };

  const storage = connect(config, settings, runtime, log);

  const database = new Database(storage.store, config.models, { impliedIds: config.data?.ids !== 'random' });
  database.on('error', (error) => log('error', 'commit-listener', { error }));
  const feed = new ChangeFeed(database, { now: () => Date.now(), defer, log });
  const dataLog = dataLogOf(database, feed, () => service);
  const cache = new FragmentCache({ ...config.cache, shared: storage.cacheTier.shared, log: dataLog, defer, logger });
  const ownWrites = new OwnWrites(runtime.requestId);
  expireOnWrites(database, feed, cache, defer, () => ownWrites.note());

  const policy = { ...(local && LOCAL_POLICY), ...config.parse?.policy };
  const { files } = storage.store;
  const code = { functions: { ...config.parse?.functions }, triggers: { ...config.parse?.triggers } };
  const { app: parse, data: service }: ParseApi = createParse(
    withRelay(
      {
        ...config.parse,
        ...(config.parse?.cloud && code),
        policy,
        defaults: config.data,
        database,
        feed,
        files,
        addressOf: runtime.wire.addressOf,
        appId,
        masterKey,
        publicUrl,
        defer,
        log,
      },
      cache,
      runtime.fetch,
    ),
    runtime,
  );
  const origin = originOf(config);
  const composer = new Composer({
    fronted: origin && { origin: origin.url, trusted: origin.trusted, esi: origin.esi },
    ...config.fragments,
    allowedOrigins: [...(config.fragments?.allowedOrigins ?? []), ...(local ? ['loopback'] : [])],
    errorPage: config.fragments?.errorPage ?? (config.layout && errorPageIn(config.layout)),
    explain: settings.devUrl === undefined ? undefined : explainer(settings.devUrl),
    views: mapValues(config.views ?? {}, (given) => (isSiteView(given) ? given.source : given)),
    queries: pageData(service),
    services: runtime.services,
    transport: runtime.transport,
    compressor: runtime.compressor,
    version: typeof SELVEDGE_BUILD_ID === 'string' ? SELVEDGE_BUILD_ID : undefined,
    cache,
    defer,
    logger,
  });
  const { wire, streams } = runtime;
  const limits = limitsWith(config.fragments?.limits);
  return {
    ...storage,
    front: origin && new FrontedSite(origin, { composer, cache, wire, limits, defer, logger, streams, publicUrl }),
    config,
    settings,
    runtime,
    log,
    database,
    cache,
    service,
    data: dataOf(service),
    parse,
    composer,
    ownWrites,
    loaded: cloudLoader(config.parse?.cloud, code, { app: parse, data: service }, wire),
  };
}
