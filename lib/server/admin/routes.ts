import { type Context, Hono } from 'hono';
import { sleep } from '../../base/backoff.ts';
import { secretsEqual } from '../../base/bytes.ts';
import { AccessError, NotFoundError, SelvedgeError, ValidationError } from '../../base/errors.ts';
import type { Check } from '../../console/check.ts';
import { PERMISSIONS_TTL_MS } from '../../data/limits.ts';
import { SCHEMA } from '../../data/platform-classes.ts';
import type { Reconcile } from '../../store/buckets/upkeep/no-looser.ts';
import type { Services } from '../services.ts';
import { backfillRoutes } from './backfill.ts';
import { readAdminBody } from './body.ts';
import { cacheRoutes } from './cache.ts';
import { liveDataRoutes } from './live-data.ts';
import { maskHistory } from './mask-history.ts';
import { queryRoutes } from './query.ts';
import { renderRoutes } from './render.ts';
import { replicaRoutes } from './replicas.ts';
import { strictestSchema } from './strictest-schema.ts';

const CONSOLE_PATH = /^\/_admin(\/?$|\/console(\/|$))/;

/** Everything under /_admin, behind the master key. The console and the checks are loaded when first asked for. */
export function adminRoutes(services: Services): Hono {
  const { settings, store, database, service } = services;
  const prepare = async (className: string): Promise<void> => void (await service.schemas.reload(className));
  const examine = async (): Promise<Check[]> => (await import('./doctor/examine.ts')).examine(services);
  // The console's pages leave this out: it reads up to a thousand objects of each class.
  const examineAll = async (): Promise<Check[]> => {
    const { checkObjects } = await import('./check-objects.ts');
    return (await Promise.all([examine(), checkObjects(service)])).flat();
  };
  const host = { ...services, requestId: services.runtime.requestId, examine, readBody: readAdminBody };
  const admin = new Hono();
  admin.use(async (c, next) => {
    // The console has its own sign-in, whose cookie opens none of the routes below.
    if (CONSOLE_PATH.test(c.req.path)) return (await import('../../console/serve.ts')).serveConsole(host, c.req.raw);
    if (!secretsEqual(c.req.header('x-parse-master-key') ?? '', settings.masterKey)) {
      throw new AccessError('This route needs the master key, in the header X-Parse-Master-Key.');
    }
    await next();
    if (!c.res.headers.has('cache-control')) c.header('cache-control', 'no-store');
  });
  admin.route('/', renderRoutes(services));
  admin.route('/backfill', backfillRoutes(services));
  admin.route('/cache', cacheRoutes(services.cache));
  admin.route('/query', queryRoutes(services));
  admin.route('/', liveDataRoutes(service));
  admin.post('/doctor', async (c) => c.json({ checks: await examineAll() }));
  admin.use('/replicas/history/:className/*', maskHistory);
  const reconcile: Reconcile = (rivals) => strictestSchema(rivals, services.config.data);
  // Other instances may remember that a class has no schema, and so no permissions.
  const settle = (): Promise<void> => sleep(PERMISSIONS_TTL_MS);
  admin.route('/replicas', replicaRoutes({ store, database, first: [SCHEMA], prepare, reconcile, settle }));
  admin.all('*', ({ req }) => {
    throw new NotFoundError(`There is no admin route ${req.method} ${req.path}.`);
  });
  admin.onError((error, c) => refusal(error, c, services));
  return admin;
}

function refusal(error: Error, { req }: Context, { log, runtime }: Services): Response {
  const status = error instanceof SelvedgeError ? error.statusCode : 500;
  if (status >= 500) log('error', 'request', { method: req.method, path: req.path, error });
  const issues = error instanceof ValidationError ? error.issues : undefined;
  const body = { error: error.message, issues, requestId: runtime.requestId() };
  return Response.json(body, { status, headers: { 'cache-control': 'no-store' } });
}
