import * as fc from 'fast-check';
import { SelvedgeError } from '../../lib/base/errors.ts';

/** Text made of a format's own words, with a little noise. It reaches much further into a parser than random text. */
export function soup(...words) {
  const noise = fc.oneof(fc.string({ maxLength: 3 }), fc.string({ unit: 'binary', maxLength: 2 }));
  const word = fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 12 }, noise);
  return fc.array(word, { maxLength: 14 }).map((all) => all.join(''));
}

/** A good input with up to three short stretches replaced by others of its own. */
export function damaged(text) {
  const cut = fc.tuple(fc.nat(text.length), fc.nat(6), fc.nat(text.length), fc.nat(6));
  return fc
    .array(cut, { maxLength: 3 })
    .map((cuts) =>
      cuts.reduce(
        (all, [at, lost, from, added]) => all.slice(0, at) + text.slice(from, from + added) + all.slice(at + lost),
        text,
      ),
    );
}

/** What `read` gives, or `undefined` if it refuses with one of our errors. Any other error fails the test. */
export async function unlessRefused(read) {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof SelvedgeError)) throw error;
    return undefined;
  }
}

export const forAll = (...parts) => fc.assert(fc.asyncProperty(...parts));
export const bytesOf = (text) => new TextEncoder().encode(text);
export const textOf = (bytes) => new TextDecoder().decode(bytes);
