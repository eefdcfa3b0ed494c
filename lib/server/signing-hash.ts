// biome-ignore lint/correctness/noNodejsModules: Workers and Lambda both have it, and WebCrypto is several times slower.
import { hash } from 'node:crypto';
import { type Bytes, utf8 } from '../base/bytes.ts';
import { concat } from '../base/concat.ts';

const BLOCK_BYTES = 64;

/** SHA-256 and its HMAC for the SDK's signer. Node's `createHmac` spends longer on checking a key than on hashing. */
export class SigningHash {
  readonly #key: Uint8Array | undefined;
  #parts: Bytes[] = [];

  constructor(secret?: string | ArrayBuffer | ArrayBufferView) {
    const key = secret === undefined ? undefined : bytesOf(secret);
    this.#key = key && key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key;
  }

  update(data: string | ArrayBuffer | ArrayBufferView): void {
    this.#parts.push(bytesOf(data));
  }

  reset(): void {
    this.#parts = [];
  }

  async digest(): Promise<Uint8Array> {
    const key = this.#key;
    if (!key) return hash('sha256', concat(this.#parts), 'buffer');
    const padded = (pad: number): Bytes => new Uint8Array(BLOCK_BYTES).map((_, i) => (key[i] ?? 0) ^ pad);
    const inner = hash('sha256', concat([padded(0x36), ...this.#parts]), 'buffer');
    return hash('sha256', concat([padded(0x5c), inner as Bytes]), 'buffer');
  }
}

function bytesOf(data: string | ArrayBuffer | ArrayBufferView): Bytes {
  if (typeof data === 'string') return utf8(data);
  return (
    ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength) : new Uint8Array(data)
  ) as Bytes;
}
