import { Hono } from 'hono';
import { checkRequests } from '../../store/buckets/upkeep/budget.ts';
import type { SliceReport } from '../../store/store.ts';
import type { Services } from '../services.ts';
import { readAdminJson } from './body.ts';
import { sliceOf } from './replicas.ts';

export interface BackfillProgress {
  /** Present while there is more to do. The place itself is kept with each class. */
  readonly cursor?: string | undefined;
  readonly counts: SliceReport['counts'];
  readonly problems: readonly [];
}

/** A slice of the upkeep of DynamoDB's indexes, as the scheduled job does it. Mount it behind the master key. */
export function backfillRoutes({ service, primary }: Services): Hono {
  return new Hono().post('/', async (c) => {
    const { requests, signal } = sliceOf(await readAdminJson(c.req.raw, 'body'));
    // Upkeep retires the indexes that it is not told of.
    await service.schemas.all();
    const report = await primary?.maintain?.({ requests: checkRequests(requests), signal });
    const cursor = report && !report.done ? 'more' : undefined;
    return c.json({ cursor, counts: report?.counts ?? {}, problems: [] } satisfies BackfillProgress);
  });
}
