import { afterAll, describe } from 'vitest';
import { storeContract } from '../../contracts/store.ts';
import { startCloud } from '../../support/cloud.ts';
import { storeOn } from './support.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

/** A Store in which every class is compact, whatever else it declares. */
function compactStore() {
  const store = storeOn(cloud);
  const layouts = new Map();
  const define = (className, layout) => {
    layouts.set(className, layout);
    store.define(className, { ...layout, compact: true });
  };
  const commit = (writes) => {
    for (const { className } of writes) define(className, layouts.get(className));
    return store.commit(writes);
  };
  return { ...store, define, commit };
}

describe('the DynamoDB Store on the local cloud', () => storeContract(() => storeOn(cloud)));
describe('the DynamoDB Store, with compact classes', () => storeContract(compactStore));
