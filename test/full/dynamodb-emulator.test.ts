import { afterAll, describe } from 'vitest';
import { dynamoDbContract } from '../infra/dynamodb-contract.ts';
import { startDynamoDbLocal } from '../support/cloud.ts';

const referee = await startDynamoDbLocal();
afterAll(() => referee.close());

describe('Amazon’s DynamoDB Local behaves as the emulator is held to', () => dynamoDbContract(() => referee.dynamo));
