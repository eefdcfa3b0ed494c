import { type Grammar, type GrammarSymbol, type Nonterminal, type Rule, showSymbol } from './grammar.ts';
import { GrammarError, type Warning } from './grammar-error.ts';

/** The nonterminals that can match the empty input. */
export function nullables(grammar: Grammar): ReadonlySet<GrammarSymbol> {
  return derivable(grammar, []);
}

/** Refuses a grammar that no parser could finish, and warns of symbols that play no part. */
export function checkGrammar(grammar: Grammar): Warning[] {
  const productive = derivable(grammar, grammar.terminals);
  const endless = grammar.nonterminals.slice(1).find((symbol) => !productive.has(symbol));
  if (endless) {
    throw new GrammarError(`${endless.name} can never end: give it an alternative without recursion.`, endless.offset);
  }
  refuseCycles(grammar);
  const used = reachable<GrammarSymbol>([grammar.accept.head], (symbol) =>
    symbol.kind === 'nonterminal' ? symbol.rules.flatMap(({ body }) => body) : [],
  );
  return [...grammar.terminals.slice(1), ...grammar.nonterminals]
    .filter((symbol) => !used.has(symbol))
    .map((symbol) => ({ message: `${showSymbol(symbol)} is never used.`, offset: symbol.offset }));
}

export function reachable<T>(from: Iterable<T>, next: (node: T) => Iterable<T>): Set<T> {
  const reached = new Set(from);
  // A Set's iterator also visits what is added on the way.
  for (const node of reached) {
    for (const neighbour of next(node)) {
      reached.add(neighbour);
    }
  }
  return reached;
}

/** The symbols that can derive a sequence of `given` symbols alone. */
function derivable(grammar: Grammar, given: readonly GrammarSymbol[]): Set<GrammarSymbol> {
  const waiting = new Map<GrammarSymbol, { readonly rule: Rule; missing: number }[]>();
  for (const rule of grammar.rules) {
    const progress = { rule, missing: rule.body.length };
    for (const symbol of rule.body) {
      const others = waiting.get(symbol) ?? [];
      others.push(progress);
      waiting.set(symbol, others);
    }
  }
  const empty = grammar.rules.filter(({ body }) => body.length === 0).map(({ head }) => head);
  return reachable([...given, ...empty], function* (symbol) {
    for (const progress of waiting.get(symbol) ?? []) {
      progress.missing -= 1;
      if (progress.missing === 0) {
        yield progress.rule.head;
      }
    }
  });
}

/** A rule that can become itself without reading anything would be reduced for ever. */
function refuseCycles(grammar: Grammar): void {
  const nullable = nullables(grammar);
  const aloneIn = ({ body }: Rule): Nonterminal[] => {
    const needed = body.filter((symbol) => !nullable.has(symbol));
    const candidates = needed.length === 0 ? body : needed;
    return needed.length > 1 ? [] : candidates.filter((symbol) => symbol.kind === 'nonterminal');
  };
  const becomes = new Map(grammar.nonterminals.map((symbol) => [symbol, new Set(symbol.rules.flatMap(aloneIn))]));
  for (const [symbol, next] of becomes) {
    if (reachable(next, (each) => becomes.get(each) ?? []).has(symbol)) {
      throw new GrammarError(`${symbol.name} can become itself without reading a token.`, symbol.offset);
    }
  }
}
