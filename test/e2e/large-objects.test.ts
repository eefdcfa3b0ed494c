import { afterAll, expect, it } from 'vitest';
import { fields, range } from '../store/dynamo/shorthand.ts';
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';

const stack = await startStack({
  runtime: 'workers',
  source: `
    import { defineApp, defineModel } from 'selvedge';
    const fields = { owner: { type: 'string', updatable: false } };
    export default defineApp({ models: [defineModel({ typeName: 'Sheet', replicas: [], undeclared: 'keep', fields })] });
  `,
});
afterAll(() => stack.close());
const call = parseCalls(stack);
const list = range(2500).map((n) => n % 7);
const { objectId } = await call('POST', 'classes/Sheet', { owner: 'ada', cells: fields(2500), list });
const path = `classes/Sheet/${objectId}`;

it.each(['cells.f1200', 'list.1200'])('sets %s among 5,000 leaves, and reads under a fifth of them', async (key) => {
  const requests = await stack.cloud.record(() => call('PUT', path, { [key]: -1 }));
  expect(requests.flatMap(({ input }) => input?.TransactItems ?? []).length).toBeLessThanOrEqual(12);
  expect(requests.flatMap(({ output }) => output?.Items ?? []).length).toBeLessThan(1000);
  const where = encodeURIComponent(JSON.stringify({ [key]: -1 }));
  expect((await call('GET', `classes/Sheet?keys=owner&where=${where}`)).results).toMatchObject([{ objectId }]);
});

it('answers an increment of one element with the array as it stands', async () => {
  const answer = await call('PUT', path, { 'list.2000': { __op: 'Increment', amount: 10 } });
  expect(answer.list).toEqual((await call('GET', path)).list);
  expect(answer.list[2000]).toBe(list[2000] + 10);
});

it('answers a change that the Model ignores with the value that stands', async () => {
  expect(await call('PUT', path, { owner: 'eve' })).toMatchObject({ owner: 'ada' });
});
