import { createHmac, hash } from 'node:crypto';

type Data = string | ArrayBuffer | ArrayBufferView;

/**
 * The hash with which the AWS SDK signs, in one call to Node for each digest. The SDK's own makes and copies an object
 * for each, and gives `createHmac` bytes, which Node 24 takes three times as long to accept as text.
 */
export class Sha256 {
  readonly #keyInHex: string | undefined;
  #chunks: Buffer[] = [];

  constructor(secret?: Data) {
    this.#keyInHex = secret ? bytesOf(secret).toString('hex') : undefined;
  }

  update(data: Data): void {
    this.#chunks.push(bytesOf(data));
  }

  async digest(): Promise<Uint8Array> {
    const data = Buffer.concat(this.#chunks);
    if (this.#keyInHex === undefined) return hash('sha256', data, 'buffer');
    return createHmac('sha256', this.#keyInHex, { encoding: 'hex' }).update(data).digest();
  }

  reset(): void {
    this.#chunks = [];
  }
}

function bytesOf(data: Data): Buffer {
  if (typeof data === 'string') return Buffer.from(data);
  return ArrayBuffer.isView(data) ? Buffer.from(data.buffer, data.byteOffset, data.byteLength) : Buffer.from(data);
}
