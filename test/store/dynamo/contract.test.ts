import { afterAll, describe } from 'vitest';
import { dynamoStore } from '../../../lib/store/dynamo/index.ts';
import { storeContract } from '../../contracts/store.ts';
import { startCloud } from '../../support/cloud.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

describe('the DynamoDB Store on the local cloud', () =>
  storeContract(() =>
    dynamoStore({ client: cloud.dynamo, itemsTable: cloud.tables.items, dataTable: cloud.tables.data }),
  ));
