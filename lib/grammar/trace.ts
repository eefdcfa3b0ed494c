import type { State } from './automaton.ts';
import type { Compiled } from './compile.ts';
import { type Grammar, type GrammarSymbol, showSymbol, type Terminal } from './grammar.ts';
import { GrammarError } from './grammar-error.ts';
import { MAX_TRACE_TOKENS } from './limits.ts';

export interface Trace {
  readonly accepted: boolean;
  /** One line a step: the stack, a bar, and the input that is left. The last line is the verdict. */
  readonly lines: readonly string[];
}

/** A parser's stack, from the top down. */
interface Stack {
  readonly state: State;
  readonly symbols: readonly GrammarSymbol[];
  readonly below: Stack | undefined;
}

/** Parses tokens written as `<NAME>` or by alias, with no lexer and no actions. */
export function traceParse(compiled: Compiled, input: string): Trace {
  const { grammar, states } = compiled;
  const tokens = readTokens(grammar, input);
  const lines: string[] = [];
  let stack: Stack | undefined = states[0] && { state: states[0], symbols: [], below: undefined };
  const show = ({ symbols }: Stack, position: number): string =>
    [...symbols.map(showSymbol), '|', ...tokens.slice(position).map(showSymbol)].join(' ');

  for (const [position, token] of [...tokens, ...grammar.terminals.slice(0, 1)].entries()) {
    const before = stack;
    const steps = read(compiled, before, token) ?? (token.fallback && read(compiled, before, token.fallback));
    lines.push(...(before ? [before, ...(steps?.slice(0, -1) ?? [])] : []).map((step) => show(step, position)));
    if (!steps) {
      const expected = grammar.terminals.filter((each) => read(compiled, before, each)).map(showSymbol);
      lines.push(`rejected: expected ${expected.join(', ') || 'nothing'}, but found ${showSymbol(token)}`);
      return { accepted: false, lines };
    }
    stack = steps.at(-1);
  }
  return { accepted: true, lines: [...lines, 'accepted!'] };
}

/** The stack after each reduction that `token` causes and after its shift, or nothing if it is an error here. */
function read({ actions, states }: Compiled, from: Stack | undefined, token: Terminal): Stack[] | undefined {
  const steps: Stack[] = [];
  // Only reductions that would never end can grow the stack by more than there are states.
  const tallest = (from?.symbols.length ?? 0) + states.length;
  for (let stack = from; stack && stack.symbols.length <= tallest; stack = steps.at(-1)) {
    const action = actions.get(stack.state)?.get(token);
    if (!action) {
      return undefined;
    }
    if (action.kind === 'shift' || action.rule.id === 0) {
      return [...steps, push(stack, token)];
    }
    const uncovered = action.rule.body.reduce((top) => top.below ?? top, stack);
    steps.push(push(uncovered, action.rule.head));
  }
  return undefined;
}

function push(below: Stack, symbol: GrammarSymbol): Stack {
  return { state: below.state.transitions.get(symbol) ?? below.state, symbols: [...below.symbols, symbol], below };
}

function readTokens({ terminals }: Grammar, input: string): Terminal[] {
  const words = input.match(/\S+/g) ?? [];
  if (words.length > MAX_TRACE_TOKENS) {
    throw new GrammarError(`A test input may have ${MAX_TRACE_TOKENS} tokens at most.`);
  }
  return words.map((word) => {
    const token = terminals.find(({ id, name, alias }) => id > 0 && (word === alias || (name && word === `<${name}>`)));
    if (!token) {
      throw new GrammarError(`The test input has ${word}, which is no token: write <NAME> or an alias.`);
    }
    return token;
  });
}
