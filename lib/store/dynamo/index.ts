export { type DynamoStoreOptions, dynamoStore } from './dynamo-store.ts';
export { explode, implode, type Leaves } from './format/leaves.ts';
