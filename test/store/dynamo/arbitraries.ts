import * as fc from 'fast-check';

const awkward = [
  '',
  '0',
  '10',
  '.',
  'a.b',
  '\\',
  '[0]',
  '[+000]',
  '""',
  '__proto__',
  '__type',
  '\u0000',
  '\u0001',
  '\u0002',
];
const unit = fc.constantFrom(
  'a',
  'b',
  ' ',
  '~',
  '\u0000',
  '\u0002',
  '\n',
  'é',
  '\u2028',
  '\uffff',
  '\ud83d',
  '\ude00',
  '😀',
);

export const anyText = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit, maxLength: 5 }));
export const anyNumber = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.constantFrom(0, -0, 0.1, 1e21, 1e-7, 1e99, 1e200, 5e-324, 2 ** 53),
);

const objectOf = (value) => fc.array(fc.tuple(anyText, value), { maxLength: 4 }).map(Object.fromEntries);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(anyText, anyNumber, fc.constantFrom(null, true, false)),
    fc.array(tie('value'), { maxLength: 12 }),
    objectOf(tie('value')),
  ),
}));

/** Any JSON object, with a taste for what breaks encodings. */
export const anyJsonObject = objectOf(value);
