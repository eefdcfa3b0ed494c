import { decodeXML, escapeUTF8 } from 'entities';
import type { Reply } from '../service.ts';

/** Elements by name. An array repeats its element, and undefined leaves it out. */
export interface Elements {
  readonly [name: string]: string | number | boolean | undefined | Elements | readonly Elements[];
}

function serialize(elements: Elements): string {
  return Object.entries(elements)
    .flatMap(([name, content]) =>
      [content ?? []].flat().map((value) => {
        const inner = typeof value === 'object' ? serialize(value as Elements) : escapeUTF8(String(value));
        return `<${name}>${inner}</${name}>`;
      }),
    )
    .join('');
}

export function xmlReply(root: Elements, status = 200): Reply {
  const body = `<?xml version="1.0" encoding="UTF-8"?>\n${serialize(root)}`;
  return { status, headers: { 'content-type': 'application/xml' }, body };
}

/** The raw content of each `name` element. Enough for the flat documents that the SDKs send. */
export function elementsNamed(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, 'gs'))].map(([, content = '']) => content);
}

export function textOf(xml: string, name: string): string | undefined {
  return elementsNamed(xml, name).map((content) => decodeXML(content))[0];
}

export class S3Error extends Error {
  readonly reply: Reply;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.reply = xmlReply({ Error: { Code: code, Message: message } }, status);
  }
}
