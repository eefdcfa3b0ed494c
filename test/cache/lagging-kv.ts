export const KV_LAG_MS = 60_000;

/**
 * Workers KV at its worst: each location keeps what it read, misses too, for a minute and does not even see its
 * own writes sooner; a second write to a key within a second is refused; the last write wins.
 */
export function laggingKv(clock) {
  const values = new Map();
  const writtenAt = new Map();
  const kv = {
    values,
    operations: [],
    /** Runs before each operation. It may throw, or hold the operation up. */
    before: (_operation, _key) => {},
    location() {
      const remembered = new Map();
      const begin = (operation, key) => {
        kv.operations.push(operation);
        return kv.before(operation, key);
      };
      const read = (key) => {
        if (!(clock.now() < remembered.get(key)?.until)) {
          const stored = values.get(key);
          remembered.set(key, {
            text: clock.now() < stored?.until ? stored.text : null,
            until: clock.now() + KV_LAG_MS,
          });
        }
        return remembered.get(key).text;
      };
      return {
        async get(keys) {
          await begin('get', keys);
          if (keys.length === 0 || keys.length > 100) throw new Error('KV GET_BULK failed: 400 Bad Request');
          return new Map(keys.map((key) => [key, read(key)]));
        },
        async put(key, text, { expirationTtl }) {
          await begin('put', key);
          if (key.length > 512 || !(expirationTtl >= 60)) throw new Error('KV PUT failed: 400 Bad Request');
          if (clock.now() - writtenAt.get(key) < 1000) throw new Error('KV PUT failed: 429 Too Many Requests');
          writtenAt.set(key, clock.now());
          values.set(key, { text, until: clock.now() + expirationTtl * 1000 });
        },
        async delete(key) {
          await begin('delete', key);
          values.delete(key);
        },
        async list({ prefix, limit, cursor = '' }) {
          await begin('list', prefix);
          const names = [...values.keys()].filter((key) => key.startsWith(prefix) && key > cursor).sort();
          const keys = names.slice(0, limit).map((name) => ({ name }));
          return { keys, list_complete: names.length <= limit, cursor: keys.at(-1)?.name };
        },
      };
    },
  };
  return kv;
}
