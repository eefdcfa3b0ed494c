import type { Hono } from 'hono';
import { DataService } from '../data/service.ts';
import type { ParseEnv } from './http/app.ts';
import { createParseApp } from './http/app.ts';
import { liveRoutes } from './live/routes.ts';
import type { ParseOptions } from './options.ts';
import { aggregateRoutes } from './routes/aggregate.ts';
import { batchRoute } from './routes/batch.ts';
import { configRoutes } from './routes/config.ts';
import { fileRoutes } from './routes/files.ts';
import { functionRoutes } from './routes/functions.ts';
import { jobRoutes } from './routes/jobs.ts';
import { objectRoutes } from './routes/objects.ts';
import { pushRoutes } from './routes/push.ts';
import { schemaRoutes } from './routes/schemas.ts';
import { serverRoutes } from './routes/server.ts';
import { userRoutes } from './routes/users.ts';

export interface ParseApi {
  /** To be mounted at `/parse`. */
  readonly app: Hono<ParseEnv>;
  readonly data: DataService;
}

/** The data service, and the Parse protocol over it. `streams` says whether an answer can leave in parts. */
export function createParse(options: ParseOptions, { streams = true, chargesForWaiting = false } = {}): ParseApi {
  const data = new DataService(options);
  const batchable = {
    ...objectRoutes(data),
    ...schemaRoutes(data),
    ...configRoutes(data),
    ...functionRoutes(data),
    ...jobRoutes(data),
    ...aggregateRoutes(data),
    ...pushRoutes(data),
    ...serverRoutes(data),
  };
  const all = {
    ...batchable,
    // Log-ins stay out of batches, or one request could try a thousand passwords.
    ...userRoutes(data),
    ...fileRoutes(data.uploads),
    ...liveRoutes(data, streams, chargesForWaiting),
    'POST /batch': batchRoute(data, options.upstream, batchable),
  };
  return { app: createParseApp(data, options.upstream, all), data };
}
