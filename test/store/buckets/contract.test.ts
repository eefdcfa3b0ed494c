import { afterAll, describe } from 'vitest';
import { memoryBucket, replicatedStore } from '../../../lib/store/buckets/index.ts';
import { memoryStore } from '../../../lib/store/memory/index.ts';
import { storeContract } from '../../contracts/store.ts';

const inMemory = (layout) => () =>
  replicatedStore({ primary: memoryStore(), buckets: [memoryBucket('a'), memoryBucket('b')], layout });

describe('with copies', () => storeContract(inMemory({})));
describe('with background copies', () => storeContract(inMemory({ backgroundCopy: true })));
describe('at home in the buckets', () => storeContract(inMemory({ home: 'buckets' })));
