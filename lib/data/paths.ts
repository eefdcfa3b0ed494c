// Addresses that are stored or mailed. Our own files are stored with a path in place of a URL, and get their origin on
// the way out, so links still work after a restore to a new address, and on either runtime.
import type { Json } from '../base/json.ts';
import type { FileValue } from '../model/tagged.ts';
import { isTagged } from '../model/tagged.ts';

export const MOUNT_PATH = '/parse';
const FILES_PATH = `${MOUNT_PATH}/files/`;

export function routePath(...segments: string[]): string {
  return `${MOUNT_PATH}/${segments.map((segment) => encodeURIComponent(segment.toWellFormed())).join('/')}`;
}

/** One of our files, as it is stored. */
export function ownFile(appId: string, name: string): FileValue {
  return { __type: 'File', name, url: routePath('files', appId, name) };
}

/** The origin under which the sender of `request` reaches us, or '' if nothing tells. */
export function siteOf(publicUrl: string | undefined, request: Request | undefined): string {
  return publicUrl?.replace(/\/+$/, '') ?? (request ? new URL(request.url).origin : '');
}

/** JSON for a client, in which our files have whole URLs. */
export function wireText(value: Json, site: string): string {
  const text = JSON.stringify(value);
  if (!text.includes(`"url":"${FILES_PATH}`)) return text;
  return JSON.stringify(value, (_key, item: Json) =>
    isTagged(item, 'File') && typeof item.url === 'string' && item.url.startsWith(FILES_PATH)
      ? { ...item, url: site + item.url }
      : item,
  );
}
