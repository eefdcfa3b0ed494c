import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { statementsFor } from '../../infra/aws/permissions.ts';
import { examine } from '../../lib/server/admin/doctor/examine.ts';
import { nodeRuntime } from '../../lib/server/node/runtime.ts';
import { createServices } from '../../lib/server/services.ts';
import { connectStorage } from '../../lib/server/storage.ts';
import { selvedge } from '../support/cli.ts';
import { startCloud } from '../support/cloud.ts';
import { permissionsGranted, permissionsUsed } from '../support/permissions.ts';
import { served } from '../support/served.ts';

let cloud;
beforeAll(async () => {
  cloud = await startCloud();
});
beforeEach(() => {
  cloud.reset();
  vi.spyOn(console, 'log').mockImplementation(() => {});
});
afterAll(() => cloud.close());

const GRANTED = permissionsGranted(statementsFor('lambda'));
const isProbe = ({ input }) => JSON.stringify(input).includes('doctor');

async function doctor({ url }, ...words) {
  const { code, stdout } = await selvedge(['doctor', '--json', '--url', url, ...words]);
  const { checks } = JSON.parse(stdout);
  return { code, checks, troubles: checks.filter(({ status }) => status !== 'ok') };
}

/** The probes' keys that were written, and not deleted afterwards. */
function leftovers() {
  const left = new Set();
  for (const { operation, input, status } of cloud.requests.filter(isProbe)) {
    const [key] = /doctor\W+[0-9a-f]{32}/.exec(JSON.stringify(input)) ?? [];
    if (status >= 300) continue;
    if (/^(Put|Update)/.test(operation)) left.add(key);
    if (operation.startsWith('Delete')) left.delete(key);
  }
  return [...left];
}

describe('selvedge doctor', () => {
  it('passes a sound app, having tried every granted permission and no other, and leaves nothing behind', async () => {
    const app = await served(cloud, { app: { edition: 2 } });
    expect(await doctor(app)).toMatchObject({ code: 0, troubles: [{ name: 'Scheduled job', status: 'warn' }] });
    expect(await doctor(app, '--strict')).toMatchObject({ code: 1 });
    expect(permissionsUsed(cloud.requests.filter(isProbe))).toEqual(GRANTED);
    expect(permissionsUsed(cloud.requests)).toEqual(GRANTED);
    expect(leftovers()).toEqual([]);

    await app.scheduled();
    const { code, stdout } = await selvedge(['doctor', '--strict', '--url', app.url]);
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/ok {4}Bucket b2: Allows[\s\S]*Passed: 10. Warnings: 0. Failed: 0/),
    ]);
  });

  it('names each permission that is missing, and still leaves nothing behind', async () => {
    const app = await served(cloud);
    for (const permission of GRANTED) {
      const end = cloud.hook((request) =>
        isProbe(request) && permissionsUsed([request]).includes(permission) ? 'denied' : undefined,
      );
      const { code, checks } = await doctor(app).finally(end);
      const remedies = checks.filter(({ status }) => status === 'fail').map(({ remedy }) => remedy);
      expect([code, remedies]).toEqual([1, [expect.stringContaining(`Grant ${/:(\w+)/.exec(permission)[1]} on it`)]]);
    }
    expect(leftovers()).toEqual([]);
  });

  it('names the variable behind a table or a bucket that is not there', async () => {
    const env = { SELVEDGE_DATA_TABLE: 'nowhere', SELVEDGE_B2_BUCKET: 'nowhere' };
    const { troubles } = await doctor(await served(cloud, { env }));
    expect(troubles.filter(({ status }) => status === 'fail')).toMatchObject([
      { name: 'Table nowhere', remedy: expect.stringMatching(/SELVEDGE_DATA_TABLE.*created/) },
      { name: 'Bucket b2', remedy: expect.stringMatching(/SELVEDGE_B2_BUCKET.*created/) },
    ]);
  });

  it("gives a misconfigured app's one message", async () => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const app = await served(cloud, { env: { SELVEDGE_ITEMS_TABLE: '', AWS_REGION: '' } });
    const { code, stdout } = await selvedge(['doctor', '--url', app.url]);
    expect(code).toBe(1);
    expect(stdout).toMatch(
      /^FAIL {2}Configuration: .*\n +- AWS_REGION is not set.\n +- SELVEDGE_ITEMS_TABLE is not set.\n +→/,
    );
  });

  it('says to restore when the database is lost', async () => {
    const app = await served(cloud);
    await app.parse('POST', 'classes/Book', { title: 'Emma' });
    cloud.erase('dynamodb');
    const { troubles } = await doctor(await served(cloud));
    expect(troubles[0]).toMatchObject({ name: 'App', detail: expect.stringContaining('Anyone may write') });
    expect(troubles[1]).toMatchObject({
      name: 'Restore',
      status: 'fail',
      remedy: expect.stringContaining('--from s3'),
    });
  });

  it('notices a replica that lags, and a job that has stopped', async () => {
    const app = await served(cloud, { app: { storage: { minWrites: 1 } } });
    await app.scheduled();
    const end = cloud.inject('denied', { service: 'b2', operation: 'PutObject' });
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    await app.parse('POST', 'classes/Film', { title: 'Jaws' }).finally(end);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000 });
    onTestFinished(() => vi.useRealTimers());
    const services = createServices(
      { storage: { minWrites: 1 } },
      cloud.env,
      nodeRuntime({ streams: true }),
      connectStorage,
    );
    const checks = await examine({ ...services, settings: { ...services.settings, local: false } });
    expect(checks.filter(({ status }) => status === 'fail').map(({ name }) => name)).toEqual([
      'Replica lag',
      'Scheduled job',
    ]);
    expect(checks.find(({ name }) => name === 'Replica lag').detail).toMatch(/^s3 0 s, b2 3[67]\d\d s/);
  });

  it('keeps to one write a second on a KV key, and deletes it', async () => {
    const written = new Map();
    const values = new Map();
    const write = (key) => {
      if (Date.now() - (written.get(key) ?? 0) < 1000) throw new Error('KV PUT failed: 429 Too Many Requests');
      written.set(key, Date.now());
      return values;
    };
    const kv = {
      get: async () => new Map(),
      list: async () => ({ keys: [], list_complete: true }),
      put: async (key, value) => void write(key).set(key, value),
      delete: async (key) => void write(key).delete(key),
    };
    const checks = await examine(
      createServices({}, cloud.env, { ...nodeRuntime({ streams: true }), kv }, connectStorage),
    );
    expect(checks).toContainEqual({ name: 'Cache in KV', status: 'ok', detail: 'Allows delete, get, list, put.' });
    expect(values.size).toBe(0);
  });
});
