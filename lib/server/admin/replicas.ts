import { Hono } from 'hono';
import { InputError, NotFoundError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { Database } from '../../orm/database.ts';
import type { ReplicatedStore, RestoreOptions } from '../../store/buckets/index.ts';
import { ADMIN_SLICE_MS } from '../limits.ts';
import { readAdminJson } from './body.ts';

export interface ReplicaRoutesOptions extends Pick<RestoreOptions, 'first' | 'prepare' | 'reconcile' | 'settle'> {
  readonly store: ReplicatedStore;
  /** What restore and revert write through, so that Models and cache expiry see it. */
  readonly database: Database;
}

/** Health, verify, restore and history. It checks no key itself, so mount it behind the master key. */
export function replicaRoutes({ store, database, ...hooks }: ReplicaRoutesOptions): Hono {
  const routes = new Hono();

  routes.get('/', async (c) => c.json(await store.status()));

  routes.post('/verify', async (c) => {
    const body = await readAdminJson(c.req.raw, 'body');
    return c.json(await store.verify({ ...sliceOf(body), repair: optional(body, 'repair', 'boolean') }));
  });

  routes.post('/restore', async (c) => {
    const body = await readAdminJson(c.req.raw, 'body');
    const from = required(body, 'from', 'string');
    return c.json(await store.restore({ ...sliceOf(body), from, through: database, ...hooks }));
  });

  routes.post('/afresh', async (c) => c.json({ wasRefusing: await store.startAfresh() }));

  routes.get('/history/:className/:id', async (c) =>
    Response.json({ versions: await database.history(c.req.param()) }),
  );

  routes.get('/history/:className/:id/:version', async (c) => {
    const { className, id, version } = c.req.param();
    const found = await store.versionAt(
      { className, id },
      { version: /^[1-9]\d*$/.test(version) ? Number(version) : 0 },
    );
    if (!found) throw new NotFoundError(`${className} ${id} has no kept version ${version}.`);
    return Response.json(found);
  });

  routes.post('/revert', async (c) => {
    const body = await readAdminJson(c.req.raw, 'body');
    const [className, id] = [required(body, 'className', 'string'), required(body, 'id', 'string')];
    const version = required(body, 'version', 'number');
    if (className.startsWith('_')) {
      // A user's record holds its password, and an old one would open the account again.
      throw new InputError(`${className} is the platform's own. The console can revert the fields of a user or role.`);
    }
    await hooks.prepare?.(className);
    const reverted = await database
      .repository(className)
      .revert(id, version, { acl: optional(body, 'acl', 'boolean') });
    return c.json({ className, id, version: reverted.version });
  });

  return routes;
}

interface Types {
  string: string;
  number: number;
  boolean: boolean;
}

export function sliceOf(body: JsonObject): { cursor?: string; requests?: number; signal: AbortSignal } {
  return {
    cursor: optional(body, 'cursor', 'string'),
    requests: optional(body, 'requests', 'number'),
    signal: AbortSignal.timeout(ADMIN_SLICE_MS),
  };
}

export function optional<Type extends keyof Types>(
  body: JsonObject,
  name: string,
  type: Type,
): Types[Type] | undefined {
  return (body[name] ?? null) === null ? undefined : required(body, name, type);
}

export function required<Type extends keyof Types>(body: JsonObject, name: string, type: Type): Types[Type] {
  if (typeof body[name] !== type) throw new InputError(`"${name}" must be a ${type}.`);
  return body[name] as Types[Type];
}
