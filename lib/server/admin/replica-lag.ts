import type { ReplicationStatus } from '../../store/buckets/index.ts';
import type { Services } from '../services.ts';

export function replicaStatus({ store }: Services): Promise<ReplicationStatus> {
  return store.status();
}
