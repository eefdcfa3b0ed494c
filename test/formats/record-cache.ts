// Run as `node test/formats/record-cache.ts N` when the cache's format N is released. A recording is never made again or edited.
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { ScanCommand } from '@aws-sdk/client-dynamodb';
import { dynamoTier, FragmentCache } from '../../lib/cache/index.ts';
import { startCloud } from '../support/cloud.ts';
import { RECORDED_AT, writeCacheSample } from './cache-sample.ts';

const cloud = await startCloud();
const deferred = [];
const shared = dynamoTier(cloud.dynamo, cloud.tables.cache);
await writeCacheSample(new FragmentCache({ shared, now: () => RECORDED_AT, defer: (work) => deferred.push(work) }));
await Promise.all(deferred);
const { Items } = await cloud.dynamo.send(new ScanCommand({ TableName: cloud.tables.cache }));
await cloud.close();
writeFileSync(new URL(`cache-${process.argv[2]}.json.gz`, import.meta.url), gzipSync(JSON.stringify(Items)), {
  flag: 'wx',
});
