import 'fake-indexeddb/auto';
import { expect, it, onTestFinished } from 'vitest';
import { examples, runnable } from './examples.ts';
import { startRestApi } from './rest-api.ts';
import { startServer } from './server.ts';

it("gives the results that the SDK's page says", async () => {
  const [parse, blog] = await Promise.all([startServer(), startRestApi()]);
  onTestFinished(() => Promise.all([parse.close(), blog.close()]));
  const code = examples('ts')
    .join('\n')
    .replace('https://example.com', parse.url)
    .replace('https://blog.example', blog.url);
  expect(code).not.toContain('https://');
  const { results } = await import(/* @vite-ignore */ await runnable(code));
  expect(results).toHaveLength(code.split('// =>').length - 1);
  for (const [actual, expected] of results) expect(actual).toEqual(expected);
});
