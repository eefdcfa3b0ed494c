export interface Check {
  readonly name: string;
  /** `warn` works, but not as well as it could. */
  readonly status: 'ok' | 'warn' | 'fail';
  readonly detail: string;
  /** What to do about it. Only `ok` has none. */
  readonly remedy?: string;
}

export function passed(name: string, detail: string): Check {
  return { name, status: 'ok', detail };
}

export function warned(name: string, detail: string, remedy: string): Check {
  return { name, status: 'warn', detail, remedy };
}

export function failed(name: string, detail: string, remedy: string): Check {
  return { name, status: 'fail', detail, remedy };
}

/** Background copies lag by up to the job's minute while all is well. The alarm in infra/aws goes off at `fail`. */
export const LAG_SECONDS = { warn: 180, fail: 900 } as const;

/** The age at which a backlog of upkeep is worth a warning. */
export const BACKLOG_WARN_SECONDS = 24 * 3600;
