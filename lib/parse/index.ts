export type { Caller } from './access/caller.ts';
export type { ClassPermissions } from './access/permissions.ts';
export type { Reader } from './access/reader.ts';
export type { CloudFunction, CloudRequest, SaveRequest, Triggers } from './cloud.ts';
export { ParseError } from './errors.ts';
export type { AuthProvider, Mail, Mailer, ParseOptions, Policy } from './options.ts';
export { createParse, type ParseApi } from './parse-api.ts';
