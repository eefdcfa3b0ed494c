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
