import type { Hono } from 'hono';
import type { Slice, SliceReport } from '../store/store.ts';
import type { Caller } from './access/caller.ts';
import { Reader, type ReaderOptions } from './access/reader.ts';
import { removeExpired } from './expire.ts';
import { createApp, type ParseEnv } from './http/app.ts';
import type { Routes } from './http/call.ts';
import type { ParseOptions } from './options.ts';
import { createPlatform, type Platform } from './platform.ts';
import { aggregateRoutes } from './routes/aggregate.ts';
import { batchRoute } from './routes/batch.ts';
import { configRoutes } from './routes/config.ts';
import { fileRoutes } from './routes/files.ts';
import { functionRoutes } from './routes/functions.ts';
import { objectRoutes } from './routes/objects.ts';
import { schemaRoutes } from './routes/schemas.ts';
import { serverRoutes } from './routes/server.ts';
import { userRoutes } from './routes/users.ts';
import { visitorOf } from './users/authenticate.ts';

export interface ParseApi {
  /** To be mounted at `/parse`. */
  readonly app: Hono<ParseEnv>;
  readonly platform: Platform;
  reader(caller: Caller): Reader;
  /** Reads as a page's visitor, or with no request as the public. Never as the master key. */
  readerFor(request: Request | undefined, options?: ReaderOptions): Promise<Reader>;
  /** Reads a class's schema afresh, and tells the Store of the indexes in it. */
  prepareClass(className: string): Promise<void>;
  /** The same for every class. Background work begins with it, or the Store would retire indexes it has not heard of. */
  prepareAll(): Promise<void>;
  /** Erases expired sessions, request ids, throttle counts and mail tokens. */
  sweep(slice: Slice): Promise<SliceReport>;
}

/** For the parts that are built on this one. */
export interface Extensions {
  readonly routes?: Routes;
}

/** Does no I/O. Make one for each isolate, because it remembers schemas and roles. */
export function createParse(options: ParseOptions, { routes }: Extensions = {}): ParseApi {
  const platform = createPlatform(options);
  const batchable = {
    ...objectRoutes,
    ...schemaRoutes,
    ...configRoutes,
    ...functionRoutes,
    ...serverRoutes,
    ...aggregateRoutes,
  };
  // Log-ins stay out of batches, or one request could try a thousand passwords.
  const all = { ...batchable, ...userRoutes, ...fileRoutes, 'POST /batch': batchRoute(batchable), ...routes };
  return {
    app: createApp(platform, all),
    platform,
    reader: (caller) => new Reader(platform, caller),
    readerFor: async (request, readerOptions) =>
      new Reader(platform, await visitorOf(platform, request), readerOptions),
    prepareClass: async (className) => void (await platform.schemas.reload(className)),
    prepareAll: async () => void (await platform.schemas.all()),
    sweep: (slice) => removeExpired(platform, slice),
  };
}
