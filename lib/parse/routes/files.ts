import { type Bytes, fromBase64 } from '../../base/bytes.ts';
import type { JsonObject } from '../../base/json.ts';
import { isObject } from '../../base/json.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import type { StoredFile } from '../../data/files.ts';
import type { Uploads } from '../../data/uploads.ts';
import { UNKNOWN_TYPE } from '../../data/uploads.ts';
import type { Call, Routes } from '../http/call.ts';
import { readJson } from '../http/read-json.ts';
import { MAX_BODY_BYTES } from '../limits.ts';
import { readRange, sliceStream } from './byte-range.ts';

export function fileRoutes(uploads: Uploads): Routes {
  return {
    'POST /files': () => Promise.reject(new ParseError(CODE.invalidFileName, 'Filename not provided.')),
    async 'POST /files/*'(call, acting, given = '') {
      uploads.admit(acting.caller);
      const { name, url: path } = await uploads.save(acting, {
        name: given,
        content: contentOf(call),
        contentType: call.contentType,
        metadata: labelsOf(call, 'metadata'),
        tags: labelsOf(call, 'tags'),
        keepsName: call.extended,
      });
      const url = path.startsWith('/') ? call.site + path : path;
      return { status: 201, headers: { location: url }, body: { url, name } };
    },
    async 'DELETE /files/*'(_call, acting, name = '') {
      await uploads.delete(acting, name);
      return { body: {} };
    },
  };
}

/** Types that a browser shows and never runs. */
const SHOWN = /^(image\/(png|jpeg|gif|webp|avif|heic|bmp)|(audio|video)\/[\w.-]+|text\/plain|application\/json)$/;
/** Types that are only downloaded, but keep their name: an SVG needs it to show in an `img`, where it cannot run. */
const NAMED = /^(image\/svg\+xml|text\/csv|application\/(pdf|zip))$/;

/** Whatever a file holds, it cannot run as a page or script of ours. */
export async function downloadFile(file: StoredFile | undefined, request: Request): Promise<Response> {
  if (!file) return new Response('File not found.', { status: 404, headers: { 'cache-control': 'no-store' } });
  const { contentType, size, body } = file;
  const isShown = SHOWN.test(contentType);
  const type = isShown || NAMED.test(contentType) ? contentType : UNKNOWN_TYPE;
  const headers = {
    'content-type': type.startsWith('text/') ? `${type}; charset=utf-8` : type,
    'content-disposition': isShown ? 'inline' : 'attachment',
    'content-security-policy': "default-src 'none'; media-src 'self'; style-src 'unsafe-inline'; sandbox",
    'x-content-type-options': 'nosniff',
    // Compression on the way would take Content-Length away. Cloudflare heeds the first header, wrangler the second.
    'cache-control': 'public, max-age=3600, no-transform',
    'content-encoding': 'identity',
    'accept-ranges': 'bytes',
  };
  const range = readRange(request.headers.get('range'), size);
  if (!range) return respond(body, size, 200, headers);
  const { start, end } = range;
  if (start >= end) {
    await body.cancel();
    return new Response(null, { status: 416, headers: { 'content-range': `bytes */${size}` } });
  }
  const part = { ...headers, 'content-range': `bytes ${start}-${end - 1}/${size}` };
  return respond(sliceStream(body, range), end - start, 206, part);
}

/** The SDK takes a file with no Content-Length for an empty one, and workerd drops that header from a stream. */
async function respond(
  body: ReadableStream,
  size: number,
  status: number,
  headers: Record<string, string>,
): Promise<Response> {
  const content = size <= MAX_BODY_BYTES ? await new Response(body).arrayBuffer() : body;
  return new Response(content, { status, headers: { ...headers, 'content-length': String(size) } });
}

/** They come beside base64 in the body, and in a header when the body is the file itself. */
function labelsOf({ params: { fileData }, request }: Call, kind: 'metadata' | 'tags'): JsonObject {
  const header = request.headers.get(`x-parse-file-${kind}`);
  const given = header ? readJson(header, `A file's ${kind}`, CODE.invalidJson) : Object(fileData)[kind];
  if (given === undefined || given === null || isObject(given)) return given ?? {};
  throw new ParseError(CODE.invalidJson, `A file's ${kind} must be an object.`);
}

function contentOf({ content, params: { base64 } }: Call): Bytes {
  try {
    return content ?? fromBase64(typeof base64 === 'string' ? base64 : '');
  } catch {
    throw new ParseError(CODE.fileSave, 'The file is not valid base64.');
  }
}
