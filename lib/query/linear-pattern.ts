import { RE2JS } from 're2js';
import { MAX_PATTERN_INSTRUCTIONS, MAX_PATTERN_LENGTH } from './limits.ts';
import { type PatternEngine, patternEngine } from './pattern.ts';

/** RE2: time grows with the text's length whatever the pattern, at the price of lookaround and backreferences. */
export const linearPatterns: PatternEngine = /* @__PURE__ */ patternEngine((pattern, flags) => {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new RangeError(`it is over ${MAX_PATTERN_LENGTH} characters long.`);
  const compiled = RE2JS.compile(flags ? `(?${flags})${pattern}` : pattern);
  if (compiled.programSize() > MAX_PATTERN_INSTRUCTIONS) throw new RangeError('it repeats too much.');
  return compiled;
});
