import { ConfigError } from '../base/errors.ts';
import type { Json } from '../base/json.ts';
import type { Index, Layout } from '../model/layout.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { timeOf } from '../model/tagged.ts';
import { expiringLayout } from '../store/expiring.ts';

// Parse's built-in classes, which clients see.
export const USER = '_User';
export const ROLE = '_Role';
export const SESSION = '_Session';
export const INSTALLATION = '_Installation';

// Those that only the master key sees.
export const JOB_STATUS = '_JobStatus';
export const JOB_SCHEDULE = '_JobSchedule';
export const PUSH_STATUS = '_PushStatus';
export const MASTER_ONLY: readonly string[] = [JOB_STATUS, JOB_SCHEDULE, PUSH_STATUS];

// Our own records, which no route reaches as a class.
export const SCHEMA = '_Schema';
export const JOIN = '_Join';
export const CONFIG = '_Config';
export const REQUEST = '_Request';
export const THROTTLE = '_Throttle';
export const TOKEN = '_Token';
export const RELAYED = '_Relayed';
export const RELATION_WORK = '_RelationWork';

const FORMAT = 1;

/** Part of the data of every record that this folder writes for itself. */
export const STAMP = { _format: FORMAT } as const;

/** The data of one of our records, in the shape that its format promises. */
export function recordOf<Shape>({ className, id, data }: Pick<StoredObject, 'className' | 'id' | 'data'>): Shape {
  if (Number(data._format ?? FORMAT) > FORMAT) {
    throw new ConfigError(`${className} ${id} has format ${data._format}, from a later Selvedge. Upgrade this one.`);
  }
  return data as Shape;
}

/** Records are checked whenever they are read, because they are only removed later. */
export function hasExpired(record: { readonly expiresAt?: Json }, now: number): boolean {
  return (timeOf(record.expiresAt) ?? 0) <= now;
}

export function platformLayouts(providers: readonly string[]): Readonly<Record<string, Layout>> {
  const unique = (...path: string[]): Index => ({ paths: [path], unique: true });
  const unindexed = (...fields: string[]): string[][] => ['_format', ...fields].map((field) => [field]);
  return {
    [USER]: {
      indexes: [unique('_usernameKey'), unique('_emailKey'), ...providers.map((name) => unique('_links', name))],
      unindexed: unindexed('_password', '_epoch', 'authData'),
    },
    [ROLE]: { indexes: [unique('name')] },
    // In no bucket, so that a log-in needs none, and no restore brings back a session that has ended.
    [SESSION]: {
      replicas: [],
      compact: true,
      indexes: ['user', 'installationId', 'expiresAt'].map((field) => ({ paths: [[field]] })),
      unindexed: unindexed('_salt', '_epoch', 'createdWith'),
      symbols: [{ name: 'dynamo:small', value: true }],
    },
    [INSTALLATION]: { indexes: [unique('installationId')] },
    [SCHEMA]: { unindexed: unindexed('fields', 'permissions', 'indexes') },
    [JOIN]: { unindexed: unindexed() },
    [CONFIG]: { unindexed: unindexed('params', 'masterKeyOnly') },
    // These are worth nothing after a day or so, and are not copied to the buckets.
    [REQUEST]: expiringLayout('unlogged', unindexed('fingerprint', 'ids', 'answer')),
    [THROTTLE]: expiringLayout('unlogged', unindexed('started', 'failed')),
    [TOKEN]: expiringLayout('unlogged', unindexed('kind', 'userId', 'email', 'epoch')),
    [RELATION_WORK]: { unindexed: [[]], replicas: [] },
    // Nor are these, or a restore would run jobs and send pushes again.
    [JOB_STATUS]: { indexes: [unique('_running')], unindexed: unindexed('_params', 'message'), replicas: [] },
    [PUSH_STATUS]: { unindexed: unindexed('_work', 'query', 'payload', 'errorMessage'), replicas: [] },
  };
}
