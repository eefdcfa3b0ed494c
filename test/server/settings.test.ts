import { describe, expect, it } from 'vitest';
import { defineModel } from '../../lib/index.ts';
import { problemsOf } from '../../lib/server/check-config.ts';
import { readSettings } from '../../lib/server/settings.ts';

const env = {
  SELVEDGE_APP_ID: 'app',
  SELVEDGE_MASTER_KEY: 'k'.repeat(24),
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'id',
  AWS_SECRET_ACCESS_KEY: 'secret',
  SELVEDGE_ITEMS_TABLE: 'items',
  SELVEDGE_DATA_TABLE: 'data',
  SELVEDGE_S3_BUCKET: 'bucket',
};

describe('the environment', () => {
  it('needs neither B2 nor a cache, and forgives the line break after a secret', () => {
    const settings = readSettings({
      ...env,
      SELVEDGE_MASTER_KEY: `${env.SELVEDGE_MASTER_KEY}\r\n`,
      SELVEDGE_B2_BUCKET: '',
    });
    expect(settings).toMatchObject({ local: false, masterKey: env.SELVEDGE_MASTER_KEY, buckets: [{ name: 's3' }] });
  });

  it.each([
    [{ SELVEDGE_MASTER_KEY: 'k'.repeat(23) }, 'at least 24 characters'],
    [{ AWS_SECRET_ACCESS_KEY: 'local' }, "AWS_SECRET_ACCESS_KEY is the local stack's"],
    [{ SELVEDGE_B2_BUCKET: 'b' }, 'SELVEDGE_B2_APPLICATION_KEY is not set'],
    [{ SELVEDGE_KV_API_TOKEN: 't' }, 'SELVEDGE_KV_ACCOUNT_ID is not set'],
    [{ SELVEDGE_S3_ENDPOINT: 's3.example' }, 'SELVEDGE_S3_ENDPOINT must be an address'],
    [{ SELVEDGE_PUBLIC_URL: 'http://site.example' }, 'SELVEDGE_PUBLIC_URL must be an address'],
    [{ SELVEDGE_LOCAL: 'true' }, 'only for a local SELVEDGE_DYNAMODB_ENDPOINT'],
  ])('refuses %o', (change, message) => {
    expect(() => readSettings({ ...env, ...change })).toThrow(message);
  });
});

describe('the config', () => {
  it('has each of its mistakes named', () => {
    const Book = defineModel({ typeName: 'Book', fields: {} });
    const config = {
      cache: {
        purges: [],
        purge: [
          { tag: 'a', prefix: 'b' },
          { tag: 'a', every: 'daily' },
        ],
      },
      models: [Book, Book, { typeName: 'Film' }],
      pages: { home: '', '/parse/x': '', '/empty': {}, '/aged': { template: '<p>', maxAge: '1h' } },
      views: { card: '<p>' },
      assets: { '/logo': '' },
      fragments: { allowedOrigins: ['cart.example'] },
    };
    const expected = [
      'cache.purges',
      'Book',
      'models[2]',
      'home',
      '/parse/x',
      '/empty',
      '/aged',
      'card',
      '/logo',
      'cart.example',
      'purge[0]',
      'daily',
    ];
    expect([...problemsOf(config)]).toEqual(expected.map((part) => expect.stringContaining(part)));
  });
});
