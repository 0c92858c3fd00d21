import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bytes } from '../../lib/s3/multipart.js';
import type { Call, Intercept } from '../intercept.js';
import type { BucketAccess } from '../service.js';
import { Bucket, type OpenObject, type WriteCheck } from './bucket.js';
import { spool } from './spool.js';

/** The buckets under one folder. */
export class Storage {
  constructor(
    private readonly root: string,
    private readonly scratch: string,
  ) {}

  bucket(name: string): Bucket {
    return new Bucket(this.root, name);
  }

  /** A path for a file that no reader sees. */
  newFile(): string {
    return join(this.scratch, randomUUID());
  }

  /** Writes an object whole or not at all, and returns its ETag. */
  async put(name: string, key: string, bytes: Bytes, check?: WriteCheck): Promise<string> {
    const bucket = this.bucket(name);
    const file = this.newFile();
    try {
      await spool(bytes, file);
      return bucket.place(key, file, check);
    } finally {
      await rm(file, { force: true });
    }
  }

  /** Where the disk allows, the copy is a link to the same file. Nothing here changes an object's file, so they stay apart. */
  async copy(source: OpenObject, name: string, key: string, check?: WriteCheck): Promise<string> {
    const file = this.newFile();
    if (!source.link(file)) {
      const bytes = source.read();
      return this.put(name, key, bytes, check).finally(() => bytes.destroy());
    }
    source.close();
    try {
      return this.bucket(name).place(key, file, check);
    } finally {
      await rm(file, { force: true });
    }
  }

  /** The buckets as another service reaches them. */
  accessFor(who: Pick<Call, 'role' | 'resource'>, intercept: Intercept): BucketAccess {
    const call = <T>(action: string, what: Partial<Call>, work: () => T | Promise<T>): Promise<T> =>
      intercept({ service: 's3', action, ...who, ...what }, async () => work());
    return {
      get: (bucket, key) => call('GetObject', { bucket, key }, () => this.bucket(bucket).open(key).read()),
      put: (bucket, key, body) =>
        call('PutObject', { bucket, key }, async () => {
          await this.put(bucket, key, chunksOf(body));
        }),
      list: (bucket, prefix) =>
        call('ListObjectsV2', { bucket, input: { prefix } }, () => {
          const found = this.bucket(bucket);
          return found.keys(prefix).map((key) => ({ key, size: found.info(key)?.size ?? 0 }));
        }),
      delete: (bucket, key) => call('DeleteObject', { bucket, key }, () => this.bucket(bucket).delete(key)),
    };
  }
}

async function* chunksOf(body: Parameters<BucketAccess['put']>[2]): AsyncIterable<Uint8Array> {
  const chunks = typeof body === 'string' || body instanceof Uint8Array ? [body] : body;
  for await (const chunk of chunks) yield typeof chunk === 'string' ? Buffer.from(chunk) : (chunk as Uint8Array);
}
