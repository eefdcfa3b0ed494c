import { expect, it, onTestFinished, vi } from 'vitest';
import { defineModel } from '../../lib/index.ts';
import { startCloud } from '../support/cloud.ts';
import { instanceOn } from '../support/instance.ts';

it('doctor shows for how long a new index has been unfilled, and does not fill it', async () => {
  const cloud = await startCloud();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => {
    vi.useRealTimers();
    return cloud.close();
  });
  const Post = defineModel({ typeName: 'Post', fields: { title: { index: 'words' } } });
  const [before, after] = [instanceOn(cloud), instanceOn(cloud, { models: [Post] })];
  for (const app of [before, after]) await app.call('POST', 'classes/Post', { title: 'A title' });
  await Promise.all([before.settle(), after.settle()]);
  vi.setSystemTime(Date.now() + 90_000);
  const backlogs = async () =>
    (await after.call('POST', '../_admin/doctor', {}, after.master)).body.checks.find(({ name }) => name === 'Backlogs')
      .detail;
  expect([await backlogs(), await backlogs()]).toEqual(Array(2).fill(expect.stringContaining('new indexes 90 s')));
  await after.scheduled();
  expect(await backlogs()).toContain('new indexes 0 s');
});
