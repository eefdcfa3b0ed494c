import type { S3Client, S3ClientConfig, S3ServiceException } from '@aws-sdk/client-s3';
import type { Bytes } from '../../../base/bytes.ts';
import { messageOf, UnavailableError } from '../../../base/errors.ts';
import { inParallel, slices } from '../../../base/parallel.ts';
import { tuned } from '../../aws-sdk.ts';
import type { Bucket, KeyPage, ListOptions } from '../bucket.ts';
import { LIST_PAGE, REQUEST_TIMEOUT_MS, TIMEOUT_MS_PER_BYTE } from '../limits.ts';

export interface S3BucketOptions {
  /** What `replicas` calls it, such as `s3` or `b2`. */
  readonly name: string;
  /** The provider's name for it. */
  readonly bucket: string;
  /** For the SDK's client: the region, credentials and, for B2 or R2, the endpoint. */
  readonly client: S3ClientConfig;
  /** Deletes every kept version of a key, where a plain delete would only hide it. On for a Backblaze endpoint. */
  readonly eraseVersions?: boolean;
  readonly timeoutMs?: number;
}

interface Call {
  readonly sdk: typeof import('./s3-sdk.ts');
  readonly send: S3Client['send'];
  /** Starts the timeout again, with time to carry so many bytes. */
  readonly allowFor: (bytes: number) => void;
}

interface Doomed {
  readonly Key: string;
  readonly VersionId?: string;
}

const SIGNAL = Symbol('signal');

/** Version ids remembered from uploads. Most deletes follow their upload closely, and then need no listing. */
const REMEMBERED_UPLOADS = 500;

/** A Bucket on Amazon S3, Backblaze B2, Cloudflare R2 or any other service with the S3 API. */
export function s3Bucket(options: S3BucketOptions): Bucket {
  return new S3Bucket(options);
}

class S3Bucket implements Bucket {
  readonly name: string;
  readonly #options: S3BucketOptions;
  readonly #erasesVersions: boolean;
  readonly #uploads = new Map<string, string>();
  #sdk: Call['sdk'] | undefined;
  #client: S3Client | undefined;

  constructor(options: S3BucketOptions) {
    this.name = options.name;
    this.#options = options;
    this.#erasesVersions = options.eraseVersions ?? /\.backblazeb2\.com\b/.test(String(options.client.endpoint));
  }

  get(key: string): Promise<Bytes | undefined> {
    return this.#call(async ({ sdk, send, allowFor }) => {
      try {
        const reply = await send(new sdk.GetObjectCommand(this.#at(key)));
        allowFor(reply.ContentLength ?? 0);
        return (await reply.Body?.transformToByteArray()) as Bytes | undefined;
      } catch (error) {
        if (error instanceof Error && error.name === 'NoSuchKey') return undefined;
        throw error;
      }
    });
  }

  put(key: string, bytes: Bytes): Promise<void> {
    return this.#call(async ({ sdk, send, allowFor }) => {
      allowFor(bytes.length);
      const isFirst = !this.#uploads.delete(key);
      const reply = await send(new sdk.PutObjectCommand({ ...this.#at(key), Body: bytes }));
      // A retried upload may have left a version whose id we never heard.
      if (!this.#erasesVersions || !reply.VersionId || !isFirst || reply.$metadata.attempts !== 1) return;
      // Only notes are sure to have had no other writer.
      if (!/(^|\/)pending\//.test(key)) return;
      if (this.#uploads.size >= REMEMBERED_UPLOADS) this.#uploads.clear();
      this.#uploads.set(key, reply.VersionId);
    });
  }

  delete(key: string): Promise<void> {
    return this.deleteMany([key]);
  }

  async deleteMany(keys: readonly string[]): Promise<void> {
    const doomed = this.#erasesVersions ? await this.#versionsOf(keys) : keys.map((Key) => ({ Key }));
    for (const slice of slices(doomed, LIST_PAGE)) {
      if (slice.length > 1 && (await this.#deleteTogether(slice))) continue;
      await inParallel(slice, (one) =>
        this.#call(({ sdk, send }) => send(new sdk.DeleteObjectCommand({ Bucket: this.#options.bucket, ...one }))),
      );
    }
  }

  list(folder: string, { after, limit, detailed }: ListOptions): Promise<KeyPage> {
    return this.#call(async ({ sdk, send }) => {
      const input = { Bucket: this.#options.bucket, Prefix: folder, StartAfter: after, MaxKeys: limit };
      let ContinuationToken: string | undefined;
      for (;;) {
        const page = await send(new sdk.ListObjectsV2Command({ ...input, ContinuationToken }));
        const keys = (page.Contents ?? []).flatMap(({ Key }) => Key ?? []);
        // A page can be empty and still not be the last.
        ContinuationToken = page.NextContinuationToken;
        if (keys.length === 0 && page.IsTruncated) continue;
        const found = { keys, more: page.IsTruncated ?? false };
        if (!detailed) return found;
        const details = page.Contents?.map(
          ({ Key = '', LastModified, ETag }) => [Key, { time: LastModified?.getTime(), digest: ETag }] as const,
        );
        return { ...found, details: new Map(details) };
      }
    });
  }

  /** False if the provider will not take the call, which needs a checksum header that not all of them know. */
  #deleteTogether(Objects: Doomed[]): Promise<boolean> {
    return this.#call(async ({ sdk, send }) => {
      try {
        const input = { Bucket: this.#options.bucket, Delete: { Objects, Quiet: true } };
        const { Errors: [refused] = [] } = await send(new sdk.DeleteObjectsCommand(input));
        if (refused) throw new Error(`${refused.Key} was not deleted: ${refused.Code}`);
        return true;
      } catch (error) {
        if ([400, 501].includes((error as Partial<S3ServiceException>).$metadata?.httpStatusCode ?? 0)) return false;
        throw error;
      }
    });
  }

  /** Keys that lie close together share a listing. */
  async #versionsOf(keys: readonly string[]): Promise<Doomed[]> {
    const found: Doomed[] = [];
    const wanted = new Set<string>();
    for (const Key of keys.toSorted()) {
      const VersionId = this.#uploads.get(Key);
      if (this.#uploads.delete(Key)) found.push({ Key, VersionId });
      else wanted.add(Key);
    }
    const Prefix = sharedStart([...wanted]);
    let from: { KeyMarker?: string; VersionIdMarker?: string } = {};
    for (const key of wanted) {
      while (key >= (from.KeyMarker ?? '')) {
        const justBefore = key.slice(0, -1);
        if (key !== Prefix && justBefore > (from.KeyMarker ?? '')) from = { KeyMarker: justBefore };
        const input = { Bucket: this.#options.bucket, Prefix, ...from };
        const page = await this.#call(({ sdk, send }) => send(new sdk.ListObjectVersionsCommand(input)));
        for (const { Key = '', VersionId } of [...(page.Versions ?? []), ...(page.DeleteMarkers ?? [])]) {
          if (wanted.has(Key) && VersionId) found.push({ Key, VersionId });
        }
        if (!page.IsTruncated) return found;
        from = { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker };
      }
    }
    return found;
  }

  #at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#options.bucket, Key: key };
  }

  async #call<T>(work: (call: Call) => Promise<T>): Promise<T> {
    this.#sdk ??= await import('./s3-sdk.ts');
    const sdk = this.#sdk;
    this.#client ??= clientOf(sdk, this.#options.client);
    const client = this.#client;
    const timeout = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const allowFor = (bytes: number): void => {
      clearTimeout(timer);
      const milliseconds = (this.#options.timeoutMs ?? REQUEST_TIMEOUT_MS) + bytes * TIMEOUT_MS_PER_BYTE;
      timer = setTimeout(() => timeout.abort(), milliseconds);
    };
    allowFor(0);
    try {
      const send = (command: Parameters<S3Client['send']>[0]): Promise<unknown> => {
        Object.assign(command.input, { [SIGNAL]: timeout.signal });
        return client.send(command);
      };
      return await work({ sdk, send: send as S3Client['send'], allowFor });
    } catch (cause) {
      const reason = timeout.signal.aborted ? 'it did not answer in time' : messageOf(cause);
      throw new UnavailableError(`Bucket ${this.name} failed: ${reason}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
}

function clientOf(sdk: Call['sdk'], config: S3ClientConfig): S3Client {
  const client = new sdk.S3Client({
    // Not every provider takes the SDK's checksum headers, and what we store carries its own checksum.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    cacheMiddleware: true,
    ...config,
  });
  // A signal among a call's options makes the SDK build its middleware anew, so it travels in the input instead.
  const deliver = async ({ input, request }: { input: object; request: unknown }): Promise<never> => {
    (request as { headers: Record<string, string> }).headers['user-agent'] ??= 'selvedge';
    return client.config.requestHandler.handle(request as never, { abortSignal: Reflect.get(input, SIGNAL) }) as never;
  };
  client.middlewareStack.add(() => deliver, { step: 'deserialize', priority: 'low' });
  return config.followRegionRedirects || config.logger ? client : tuned(client);
}

function sharedStart(sorted: readonly string[]): string {
  const [first = '', last = ''] = [sorted[0], sorted.at(-1)];
  const differsAt = [...first].findIndex((character, i) => character !== last[i]);
  return differsAt < 0 ? first : first.slice(0, differsAt);
}
