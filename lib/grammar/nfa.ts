import { bothCases, type CharSet, complement } from './char-set.ts';
import type { LexerRule } from './grammar.ts';
import { GrammarError } from './grammar-error.ts';
import { MAX_PATTERN_DEPTH, MAX_PATTERN_SIZE } from './limits.ts';
import type { Pattern } from './read-pattern.ts';

export type NfaState =
  | { readonly kind: 'read'; readonly id: number; readonly set: CharSet; readonly next: NfaState }
  | { readonly kind: 'accept'; readonly id: number; readonly rule: LexerRule }
  | { readonly kind: 'fork'; readonly next: NfaState[] };

/** A group costs a choice, a sequence, and perhaps a repeat and a change of case. */
const LEVELS_PER_GROUP = 4;

/** One automaton for all the rules. Their accepting states are numbered in the order of the rules. */
export function buildNfa(rules: readonly LexerRule[]): NfaState {
  let size = 0;
  let ids = 0;
  const starts = rules.map((rule) => {
    /** The state from which `pattern` leads to `next`. */
    const build = (pattern: Pattern, next: NfaState, caseless: boolean, depth: number): NfaState => {
      size += 1 + (pattern.kind === 'chars' ? pattern.set.length : 0);
      if (size > MAX_PATTERN_SIZE || depth > (MAX_PATTERN_DEPTH + 1) * LEVELS_PER_GROUP) {
        const limits = `${MAX_PATTERN_SIZE} parts or ${MAX_PATTERN_DEPTH} levels`;
        throw new GrammarError(`Written out, the patterns pass ${limits}: lower their counts.`, rule.offset);
      }
      const inner = (part: Pattern, after: NfaState): NfaState => build(part, after, caseless, depth + 1);
      switch (pattern.kind) {
        case 'chars': {
          const set = caseless ? bothCases(pattern.set) : pattern.set;
          return { kind: 'read', id: ids++, set: pattern.negated ? complement(set) : set, next };
        }
        case 'caseless':
          return build(pattern.part, next, true, depth + 1);
        case 'sequence':
          return pattern.parts.reduceRight((after, part) => inner(part, after), next);
        case 'choice':
          return { kind: 'fork', next: pattern.parts.map((part) => inner(part, next)) };
        case 'repeat':
          return repeat(pattern, next, (after) => inner(pattern.part, after));
      }
    };
    return build(rule.pattern, { kind: 'accept', id: ids++, rule }, false, 0);
  });
  return { kind: 'fork', next: starts };
}

function repeat(
  { min, max }: { readonly min: number; readonly max: number },
  next: NfaState,
  once: (after: NfaState) => NfaState,
): NfaState {
  let start = next;
  let required = min;
  if (max === Infinity) {
    // The loop's body is the last required copy too, or each nested `+` would double the automaton.
    const loop: NfaState = { kind: 'fork', next: [next] };
    const body = once(loop);
    loop.next.push(body);
    start = min > 0 ? body : loop;
    required -= 1;
  } else {
    for (let optional = min; optional < max; optional++) {
      start = { kind: 'fork', next: [next, once(start)] };
    }
  }
  for (; required > 0; required--) {
    start = once(start);
  }
  return start;
}
