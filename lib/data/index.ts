export type { Caller } from './access/caller.ts';
export type { ClassPermissions } from './access/permissions.ts';
export type { Db, User } from './db.ts';
export { ParseError } from './errors.ts';
export type { Job } from './jobs/job.ts';
export type { AuthProvider, Mail, Mailer, Policy } from './policy.ts';
export type { Reader } from './read/reader.ts';
export type { CloudFunction, CloudRequest, JobRequest, SaveRequest, Triggers } from './triggers.ts';
