import type { Instance } from './instance.ts';

/** Lambda's own timeout. */
const TIMEOUT_MS = 30_000;

export const MASTER = { 'x-parse-master-key': 'local-master-key' };

/** The status is 0 if no whole answer came. */
export interface Answer {
  readonly status: number;
  readonly text: string;
  readonly etag?: string;
}

export type Outcome = 'acknowledged' | 'refused' | 'unknown';

export async function call(
  { url }: Instance,
  request: `${'GET' | 'POST' | 'PUT' | 'DELETE'} /${string}`,
  body?: object,
  headers: Record<string, string> = {},
): Promise<Answer> {
  const [method, path] = request.split(' ');
  try {
    const response = await fetch(url + path, {
      method,
      headers: { 'x-parse-application-id': 'selvedge', 'x-selvedge-protocol': '1', ...headers },
      body: body instanceof URLSearchParams ? body : body && JSON.stringify(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return { status: response.status, text: await response.text(), etag: response.headers.get('etag') ?? undefined };
  } catch (error) {
    return { status: 0, text: String(error.cause ?? error) };
  }
}

/** For setting up and for checking, when nothing is broken. */
export async function expectJson(...parameters: Parameters<typeof call>) {
  const answer = await call(...parameters);
  if (outcomeOf(answer) !== 'acknowledged') throw new Error(`${parameters[1]}: ${answer.status} ${answer.text}`);
  return JSON.parse(answer.text);
}

export function outcomeOf({ status }: Answer): Outcome {
  if (status >= 200 && status < 400) return 'acknowledged';
  return (status >= 400 && status < 500) || status === 503 ? 'refused' : 'unknown';
}

/** Every row of a class, by id. */
export async function readClass(instance: Instance, className: string): Promise<Map<string, object>> {
  const rows = new Map();
  let after: string | undefined;
  do {
    const options = new URLSearchParams({ limit: '200', ...(after && { after }) });
    const page = await expectJson(instance, `GET /parse/classes/${className}?${options}`, undefined, MASTER);
    for (const row of page.results) rows.set(row.objectId, row);
    after = page.cursor;
  } while (after);
  return rows;
}
