import { expect, it } from 'vitest';
import { sleep } from '../../lib/base/backoff.ts';
import { Muster } from '../../lib/base/muster.ts';

it('holds work until the rest has arrived, ended or failed', async () => {
  const muster = new Muster(60_000);
  const events = [];
  const meeting = (name, delay) => async (arrive) => {
    await sleep(delay);
    events.push(`${name} arrives`);
    await arrive();
    events.push(`${name} goes on`);
  };
  const failing = () => sleep(5).then(() => Promise.reject(new Error('refused')));
  await Promise.allSettled([meeting('a', 0), failing, meeting('b', 10)].map((work) => muster.run(work)));
  expect(events).toEqual(['a arrives', 'b arrives', 'a goes on', 'b goes on']);
});

it('does not wait for good for work that is stuck', async () => {
  const muster = new Muster(1);
  muster.run(() => new Promise(() => {}));
  expect(await muster.run((arrive) => arrive().then(() => 'went on'))).toBe('went on');
});
