/** Characters in one grammar file. */
export const MAX_GRAMMAR_LENGTH = 1_000_000;
/** Tokens and nonterminals together. */
export const MAX_SYMBOLS = 2_000;
/** Characters in a symbol's name or alias. */
export const MAX_NAME_LENGTH = 1_000;
/** Levels of groups in a pattern, definitions included. */
export const MAX_PATTERN_DEPTH = 50;
/** Parts in all patterns together, once definitions and counted repeats are written out. */
export const MAX_PATTERN_SIZE = 50_000;
export const MAX_DFA_STATES = 10_000;
/** Steps spent on building the DFA. A short pattern can ask for exponentially many. */
export const MAX_DFA_STEPS = 20_000_000;
/** Items in all parser states together. */
export const MAX_ITEMS = 500_000;
/** Reductions in all parser states together, one for each lookahead token. Shifts are no more than the items. */
export const MAX_ACTIONS = 1_000_000;
/** Conflicts that are printed with their items. The report file lists them all. */
export const MAX_PRINTED_CONFLICTS = 20;
/** Warnings that are reported. */
export const MAX_WARNINGS = 100;
/** Symbols in one alternative. The report prints a rule once for each of them. */
export const MAX_RULE_LENGTH = 100;
/** Tokens in a test input. Each step of a trace prints them all. */
export const MAX_TRACE_TOKENS = 1_000;
/** Reductions in a trace. Empty rules can ask for exponentially many. */
export const MAX_TRACE_STEPS = 1_000_000;
/** Characters in a report, a trace, or the actions of a parser. */
export const MAX_OUTPUT_LENGTH = 50_000_000;
