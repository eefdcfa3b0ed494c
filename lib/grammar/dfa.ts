import { reachable } from './analyse.ts';
import type { LexerRule } from './grammar.ts';
import { GrammarError } from './grammar-error.ts';
import { MAX_DFA_STATES, MAX_DFA_STEPS } from './limits.ts';
import { buildNfa, type NfaState } from './nfa.ts';

export interface DfaState {
  readonly id: number;
  /** The rule that the text so far matches. */
  readonly accepts: LexerRule | undefined;
  /** In rising order of code point. */
  readonly edges: { readonly first: number; last: number; readonly target: DfaState }[];
}

type Reader = Extract<NfaState, { kind: 'read' }>;

/** The subset construction, over ranges of code points. State 0 is the start. */
export function buildDfa(rules: readonly LexerRule[]): DfaState[] {
  const states = new Map<string, { readonly state: DfaState; readonly readers: readonly Reader[] }>();
  let steps = 0;
  const spend = (cost: number): void => {
    steps += cost;
    if (steps > MAX_DFA_STEPS || states.size > MAX_DFA_STATES) {
      const limits = `${MAX_DFA_STATES} states or ${MAX_DFA_STEPS} steps`;
      throw new GrammarError(`The lexer's DFA passes ${limits}: simplify the patterns that repeat.`);
    }
  };
  const stateFor = (seeds: readonly NfaState[]): DfaState => {
    const closure = [...reachable(seeds, (each) => (each.kind === 'fork' ? each.next : []))];
    const members = closure.filter((each) => each.kind !== 'fork').sort((a, b) => a.id - b.id);
    const key = members.map(({ id }) => id).join();
    const entry = states.get(key) ?? {
      state: { id: states.size, accepts: members.find((each) => each.kind === 'accept')?.rule, edges: [] },
      readers: members.filter((each) => each.kind === 'read'),
    };
    states.set(key, entry);
    spend(closure.length);
    return entry.state;
  };

  const matchesNothing = stateFor([buildNfa(rules)]).accepts;
  if (matchesNothing) {
    throw new GrammarError('This matches the empty text, so the lexer would never move on.', matchesNothing.offset);
  }
  for (const { state, readers } of states.values()) {
    const rangeCount = readers.reduce((count, { set }) => count + set.length, 0);
    spend(rangeCount);
    for (const [first, last] of evenRanges(readers)) {
      spend(rangeCount);
      const movers = readers.filter(({ set }) => set.some(([low, high]) => low <= first && first <= high));
      if (movers.length > 0) {
        addEdge(state, first, last, stateFor(movers.map(({ next }) => next)));
      }
    }
  }
  return Array.from(states.values(), ({ state }) => state);
}

/** Cuts the code points into ranges that each reader takes whole or not at all. */
function evenRanges(readers: readonly Reader[]): [first: number, last: number][] {
  const cuts = new Set(readers.flatMap(({ set }) => set.flatMap(([first, last]) => [first, last + 1])));
  const sorted = [...cuts].sort((a, b) => a - b);
  return sorted.slice(1).map((cut, index) => [sorted[index] ?? 0, cut - 1]);
}

function addEdge({ edges }: DfaState, first: number, last: number, target: DfaState): void {
  const previous = edges.at(-1);
  if (previous?.target === target && previous.last + 1 === first) {
    previous.last = last;
  } else {
    edges.push({ first, last, target });
  }
}
