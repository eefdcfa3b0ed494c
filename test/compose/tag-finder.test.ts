import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { tagFinder } from '../../lib/compose/scan/tag-finder.ts';

const holds = tagFinder(['link', 'esi:include', '!doctype']);

test('finds a tag at every alignment and in any case, also at the very end', () => {
  for (const before of ['', 'a', 'ab', 'abc', '<li>=']) {
    for (const tag of ['<link>', '<LiNk/', '<esi:include ', '<!DOCTYPEhtml']) {
      expect(holds(Buffer.from(before + tag)), before + tag).toBe(true);
    }
  }
});

test('agrees with a plain search, and reads nothing around its bytes', async () => {
  const piece = fc.constantFrom('<', '<', 'link', 'LINK', 'lin', ',ink', '!doctype', ' ', '>', '/', '=', 'é', '¼', 'x');
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 12 }), (pieces) => {
      const text = pieces.join('');
      const bytes = Buffer.from(`<link>${text}link>`).subarray('<link>'.length, -'link>'.length);
      expect(holds(bytes)).toBe(/<(link[ />]|!doctype)/i.test(text));
    }),
  );
});
