import { describe, expect, it } from 'vitest';
import { UnknownOutcomeError } from '../../lib/model/errors.ts';
import { Database } from '../../lib/orm/database.ts';
import { expireOnWrites } from '../../lib/server/expiry.ts';
import { MAX_OBJECT_TAGS } from '../../lib/server/limits.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';

const create = (className, id) => ({ kind: 'create', className, id, data: {} });

describe('a write of unknown outcome', () => {
  async function expiredBy(writes) {
    const store = memoryStore();
    store.commit = () => Promise.reject(new UnknownOutcomeError('no reply'));
    const database = new Database(store);
    const calls = [];
    const cache = { expire: async (...call) => calls.push(call) };
    expireOnWrites(database, cache, () => {});
    await expect(database.commit(writes)).rejects.toThrow(UnknownOutcomeError);
    return calls;
  }

  it('expires what it would have, and names no change', async () => {
    expect(await expiredBy([create('Book', 'a'), create('_Session', 'b')])).toEqual([[['Book', 'Book/a']]]);
  });

  it('expires the whole class if it was a bulk write', async () => {
    const writes = Array.from({ length: MAX_OBJECT_TAGS + 1 }, (_, i) => create('Book', `${i}`));
    expect(await expiredBy(writes)).toEqual([[['Book', 'Book/*']]]);
  });

  it('expires the relayed object that a mark stands for', async () => {
    expect(await expiredBy([create('_Relayed', '7/Film/a')])).toEqual([[['Film', 'Film/a']]]);
  });
});
