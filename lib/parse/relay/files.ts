import { UnavailableError } from '../../base/errors.ts';
import type { Files, StoredFile } from '../../data/files.ts';
import { readBytes } from '../http/read-json.ts';
import type { Link } from './link.ts';

/** Our files, and behind them the upstream's: an object of ours has our URL for a file that was uploaded there. */
export function withUpstreamFiles(own: Files, link: Link): Files {
  return {
    put: (name, content, options) => own.put(name, content, options),
    delete: (name) => own.delete(name),
    get: async (name) => (await own.get(name)) ?? toFile(await link.download(name)),
  };
}

async function toFile(response: Response): Promise<StoredFile | undefined> {
  const { status, headers, body } = response;
  if (status !== 200 || !body) {
    await body?.cancel();
    if (status >= 500) throw new UnavailableError(`The upstream Parse Server answered ${status}.`);
    return undefined;
  }
  const contentType = headers.get('content-type')?.split(';')[0]?.trim() ?? '';
  const size = headers.has('content-encoding') ? null : headers.get('content-length');
  if (size !== null) return { contentType, size: Number(size), body };
  const bytes = await readBytes(response);
  return { contentType, size: bytes.length, body: new Blob([bytes]).stream() };
}
