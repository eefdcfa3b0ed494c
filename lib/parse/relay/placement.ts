import { getOwn } from '../../base/json.ts';
import type { DataRules } from '../../data/options.ts';
import { JOB_SCHEDULE, JOB_STATUS, ROLE, SESSION, USER } from '../../data/platform-classes.ts';
import type { Call } from '../http/call.ts';
import type { RelayOptions } from './options.ts';

/** What the app defines for itself. */
export interface Definitions extends Pick<DataRules, 'permissions' | 'triggers' | 'functions' | 'jobs'> {
  readonly models?: readonly { readonly name: string }[];
}

/** A token is worth only what the server that holds these says it is, so they are never apart. */
const ACCOUNTS = [USER, SESSION, ROLE];

export function definedClasses({ models = [], permissions = {}, triggers = {}, jobs }: Definitions): string[] {
  const named = [...models.map(({ name }) => name), ...Object.keys(permissions), ...Object.keys(triggers)];
  return jobs ? [...named, JOB_STATUS, JOB_SCHEDULE] : named;
}

/** Decided by the config alone, so that every isolate agrees and an import does not move a class half-way. */
export function relayedClasses(
  { classes, except = [] }: RelayOptions,
  own: Definitions,
): (className: string) => boolean {
  const named = classes === '*' ? [...except, ...definedClasses(own)] : classes;
  const all = new Set(named.flatMap((className) => (ACCOUNTS.includes(className) ? ACCOUNTS : [className])));
  return (className) => all.has(className) !== (classes === '*');
}

/** Whether a call that names no class in its path belongs to the upstream. */
export function isRelayedRoute(
  { routes = [] }: RelayOptions,
  { functions = {}, jobs = {} }: Definitions,
  { path }: Call,
): boolean {
  const [first, name = ''] = path;
  const isOwn = (first === 'functions' && getOwn(functions, name)) || (first === 'jobs' && getOwn(jobs, name));
  return routes.some((route) => route === first) && !isOwn;
}
