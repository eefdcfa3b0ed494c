import type { Item, State } from './automaton.ts';
import type { Compiled } from './compile.ts';
import type { DfaState } from './dfa.ts';
import { showRule, showSymbol } from './grammar.ts';
import type { Action, Conflict } from './table.ts';
import { terminalsIn } from './token-set.ts';

export interface ReportOptions {
  /** Include the lexer's DFA. */
  readonly printDFA?: boolean | undefined;
  /** Show each item's lookahead tokens. */
  readonly showlah?: boolean | undefined;
  /** Show the closure of each state, not its kernel alone. */
  readonly showFullItemsets?: boolean | undefined;
}

/** The rules, conflicts, DFA and parse table, for people. */
export function writeReport(compiled: Compiled, options: ReportOptions): string {
  const sections = [
    ['Rules', ...compiled.grammar.rules.map((rule) => `  ${rule.id} ${showRule(rule)}`)],
    ...compiled.conflicts.map((conflict) => [describeConflict(conflict)]),
    ...(options.printDFA ? compiled.dfa.map(describeDfaState) : []),
    ...compiled.states.map((state) => describeState(state, compiled, options)),
  ];
  return `${sections.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}

/** A conflict with its items, and the symbols that lead to it. */
export function describeConflict({ state, token, shifts, reductions }: Conflict): string {
  const way: string[] = [];
  for (let step = state.origin; step; step = step.state.origin) {
    way.push(showSymbol(step.symbol));
  }
  const kind = shifts ? 'Shift/reduce' : 'Reduce/reduce';
  const place = way.length > 0 ? `after ${way.reverse().join(' ')}` : 'at the start';
  const shifting = shifts ? state.items.filter(({ rule, dot }) => rule.body[dot] === token) : [];
  return [
    `${kind} conflict in state ${state.id} on ${showSymbol(token)}, ${place}`,
    ...shifting.map(({ rule, dot }) => `  shift   ${showRule(rule, dot)}`),
    ...reductions.map(({ rule, dot }) => `  reduce  ${showRule(rule, dot)}`),
  ].join('\n');
}

function describeDfaState({ id, accepts, edges }: DfaState): string[] {
  const outcome = accepts?.terminal ? `accepts ${showSymbol(accepts.terminal)}` : 'skips';
  return [
    accepts ? `DFA state ${id}, ${outcome}` : `DFA state ${id}`,
    ...edges.map(({ first, last, target }) => {
      const range = first === last ? showChar(first) : `${showChar(first)}-${showChar(last)}`;
      return `  ${range} -> ${target.id}`;
    }),
  ];
}

function showChar(code: number): string {
  const isVisible = code > 0x20 && code < 0x7f;
  return isVisible ? `'${String.fromCodePoint(code)}'` : `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
}

function describeState(state: State, { grammar, actions }: Compiled, options: ReportOptions): string[] {
  const showItem = ({ rule, dot, lookahead }: Item): string => {
    const tokens = options.showlah ? `  [${terminalsIn(lookahead, grammar).map(showSymbol).join(' ')}]` : '';
    return `  ${showRule(rule, dot)}${tokens}`;
  };
  return [
    `State ${state.id}`,
    ...(options.showFullItemsets ? state.items : state.kernel).map(showItem),
    ...Array.from(actions.get(state) ?? [], ([token, action]) => `    ${showSymbol(token)} ${showAction(action)}`),
    ...[...state.transitions]
      .filter(([symbol]) => symbol.kind === 'nonterminal')
      .map(([symbol, target]) => `    ${showSymbol(symbol)} go to ${target.id}`),
  ];
}

function showAction(action: Action): string {
  if (action.kind === 'shift') {
    return `shift to ${action.target.id}`;
  }
  return action.rule.id === 0 ? 'accept' : `reduce by ${action.rule.id}`;
}
