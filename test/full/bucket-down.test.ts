import { expect, it, onTestFinished } from 'vitest';
import { selvedge } from '../support/cli.ts';
import { startStack } from '../support/stack.ts';

const source = `import { defineApp } from 'selvedge'; export default defineApp({ edition: 2, data: { access: 'open' } });`;
const headers = { 'X-Parse-Application-Id': 'selvedge', 'X-Parse-Master-Key': 'local-master-key' };

it.each(['workers', 'lambda'])(
  'on %s, edition 2 passes over a bucket that hangs, and catches it up',
  async (runtime) => {
    const stack = await startStack({ runtime, source });
    onTestFinished(() => stack.close());
    const create = async () =>
      (await stack.fetch('/parse/classes/Note', { method: 'POST', headers, body: '{}' })).status;
    const cli = (command) => selvedge([command, '--url', stack.url]);
    expect(await create()).toBe(201);

    const back = Promise.withResolvers();
    const unhook = stack.cloud.hook(({ service }) => (service === 'b2' ? back.promise : undefined));
    for (let i = 0; i < 4; i++) expect(await create()).toBe(201);
    unhook();
    back.resolve();

    const end = stack.cloud.inject('outage', { service: 'b2' });
    expect((await cli('doctor')).stdout).toContain('b2, which did not answer. Writes pass it over');
    end();
    expect((await cli('verify')).stdout).toContain('Differences: 4');
    await stack.scheduled();
    expect(await cli('verify')).toMatchObject({ code: 0 });
  },
);
