import { afterEach, expect, it, vi } from 'vitest';
import { cronsOf, isDue, runCrons } from '../../infra/local/cron.ts';

afterEach(() => vi.useRealTimers());

it.each([
  ['* * * * *', '07:13', true],
  ['*/5 * * * *', '07:15', true],
  ['*/5 * * * *', '07:16', false],
  ['0,30 9-17 * * MON', '17:30', true],
  ['0,30 9-17 * * MON', '18:30', false],
  ['10/20 3 * * *', '03:50', true],
  ['10-30/20 3 * * *', '03:50', false],
])('tells whether "%s" is due at %s', (cron, time, due) => {
  expect(isDue(cron, new Date(`2030-01-01T${time}Z`))).toBe(due);
});

it('names the part of a cron that it cannot read', () => {
  expect(() => isDue('5 noon * * *', new Date(0))).toThrow('cannot be read at "noon"');
});

it('reads the crons of a wrangler.toml, and not those in a comment', () => {
  expect(cronsOf('# crons = ["1 * * * *"]\ncrons = [\n  "0,30 * * * *",\n  \'5 4 * * *\',\n]')).toEqual([
    '0,30 * * * *',
    '5 4 * * *',
  ]);
  expect(cronsOf('name = "app"')).toEqual([]);
});

it('fires on the minute, never overlaps a run, and stops when closed', async () => {
  vi.useFakeTimers({ now: new Date('2030-01-01T00:00:30Z') });
  const fired = [];
  const crons = runCrons(['* * * * *'], async () => {
    fired.push(new Date().toISOString().slice(14, 19));
    if (fired.length === 2) await new Promise((resolve) => setTimeout(resolve, 90_000));
  });
  await vi.advanceTimersByTimeAsync(4 * 60_000);
  crons.close();
  await vi.advanceTimersByTimeAsync(4 * 60_000);
  expect(fired).toEqual(['01:00', '02:00', '04:00']);
});
