import { afterAll, beforeAll, describe } from 'vitest';
import { memoryBucket, replicatedStore } from '../../../lib/store/buckets/index.ts';
import { memoryStore } from '../../../lib/store/memory/index.ts';
import { storeContract } from '../../contracts/store.ts';
import { startCloud } from '../../support/cloud.ts';
import { onCloud } from './support.ts';

describe('on DynamoDB, S3 and B2', () => {
  const deferred = [];
  let cloud;
  beforeAll(async () => {
    cloud = await startCloud();
  });
  afterAll(async () => {
    await Promise.all(deferred);
    await cloud.close();
  });
  const over = (layout) => () => replicatedStore({ ...onCloud(cloud), layout, defer: (work) => deferred.push(work) });

  describe('with copies', () => storeContract(over({})));
  describe('at home in the buckets', () => storeContract(over({ home: 'buckets' })));
});

describe('with background copies', () =>
  storeContract(() =>
    replicatedStore({ primary: memoryStore(), buckets: [memoryBucket('a')], layout: { backgroundCopy: true } }),
  ));
