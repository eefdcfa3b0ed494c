export { ParameterError, QuerySyntaxError } from './errors.ts';
export { parseStatement, prepareStatement } from './parse.ts';
export { printQuery, printStatement } from './print.ts';
export { runStatement, type StatementResult } from './run.ts';
export type { PreparedStatement, Statement } from './statement.ts';
