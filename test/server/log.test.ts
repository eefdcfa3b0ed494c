import { expect, it, vi } from 'vitest';
import { jsonLog } from '../../lib/server/log.ts';

it('writes one line of JSON, with keys, session tokens and query strings struck out', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const message = `a "quoted" long key\nr:${'ab'.repeat(16)} at https://cart.example/mini?user=7&key=9 failed`;
  jsonLog(() => 'id-1', ['a "quoted" long key'])('warn', 'page', { message });
  const [[line]] = warn.mock.calls;
  expect(line).not.toContain('\n');
  expect(JSON.parse(line)).toMatchObject({
    event: 'page',
    requestId: 'id-1',
    message: '[secret]\n[secret] at https://cart.example/mini?[query] failed',
  });
});
