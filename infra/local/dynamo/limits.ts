import { invalid } from './errors.ts';

export const MAX_TRANSACTION_ACTIONS = 100;
export const MAX_TRANSACTION_BYTES = 4 * 1024 * 1024;
export const MAX_ITEM_BYTES = 400 * 1024;
export const MAX_TOKEN_LENGTH = 36;
export const TOKEN_LIFETIME_MS = 10 * 60_000;
export const WRITE_UNIT_BYTES = 1024;
export const READ_UNIT_BYTES = 4096;
const MAX_KEY_BYTES = { HASH: 2048, RANGE: 1024 };
const MAX_EXPRESSION_BYTES = 4096;
const MAX_NESTING = 32;

export interface Attribute {
  readonly S?: string;
  readonly N?: string;
  readonly B?: string;
  readonly SS?: string[];
  readonly NS?: string[];
  readonly BS?: string[];
  readonly L?: Attribute[];
  readonly M?: Item;
}
export type Item = Record<string, Attribute>;
export type KeySchema = readonly { readonly AttributeName: string; readonly KeyType: 'HASH' | 'RANGE' }[];

function sum<T>(list: readonly T[], measure: (entry: T) => number): number {
  return list.reduce((total, entry) => total + measure(entry), 0);
}

function attributeBytes({ S, N, B, SS, NS, BS, L, M }: Attribute, depth: number): number {
  if (depth > MAX_NESTING) throw invalid('Nesting Levels have exceeded supported limits');
  if (S !== undefined) return Buffer.byteLength(S);
  if (N !== undefined) return 1 + Math.ceil(N.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '').length / 2);
  if (B !== undefined) return Buffer.byteLength(B, 'base64');
  if (SS) return sum(SS, (S) => attributeBytes({ S }, depth));
  if (NS) return sum(NS, (N) => attributeBytes({ N }, depth));
  if (BS) return sum(BS, (B) => attributeBytes({ B }, depth));
  if (L) return 3 + sum(L, (entry) => 1 + attributeBytes(entry, depth + 1));
  if (M) return 3 + Object.keys(M).length + itemBytes(M, depth + 1);
  return 1;
}

/** An item's size as DynamoDB counts it. dynalite counts UTF-16 units, which lets other scripts past the limits. */
export function itemBytes(item: Item = {}, depth = 1): number {
  return sum(Object.entries(item), ([name, value]) => Buffer.byteLength(name) + attributeBytes(value, depth));
}

export function checkKey(key: Item, schema: KeySchema): void {
  for (const { AttributeName, KeyType } of schema) {
    if (attributeBytes(key[AttributeName] ?? {}, 1) > MAX_KEY_BYTES[KeyType]) {
      throw invalid(`The key ${AttributeName} has exceeded the size limit of ${MAX_KEY_BYTES[KeyType]} bytes`);
    }
  }
}

export function checkItem(item: Item, schema: KeySchema): void {
  checkKey(item, schema);
  if (itemBytes(item) > MAX_ITEM_BYTES) throw invalid('Item size has exceeded the maximum allowed size');
}

export function checkExpressions(input: object): void {
  for (const [name, value] of Object.entries(input)) {
    if (name.endsWith('Expression') && Buffer.byteLength(String(value)) > MAX_EXPRESSION_BYTES) {
      throw invalid(`Invalid ${name}: Expression size has exceeded the maximum allowed size`);
    }
  }
}
