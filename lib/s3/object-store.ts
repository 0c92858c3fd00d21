import {
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { httpStatusOf } from '../errors/classify.js';
import { messageOf, RedferryError } from '../errors/error.js';
import { Uploader, type Bytes } from './multipart.js';
import { parseS3Uri, s3Uri } from './uri.js';
import { streamTo } from './write-at.js';

export interface StoredObject {
  uri: string;
  bytes: number;
  etag: string;
}

export interface ReadOptions {
  /** Fails with `FileChanged` unless the object still has this ETag. */
  etag?: string;
  /** The first byte, and the byte after the last. */
  range?: [start: number, end: number];
}

const keysPerDelete = 1000;

function explain(error: unknown, action: string, uri: string): unknown {
  const options = { cause: error };
  switch (httpStatusOf(error)) {
    case 403:
      return new RedferryError(
        'AccessDenied',
        `Not allowed to ${action} ${uri}. Add its bucket to those that the stack's jobs may use. S3 said: ${messageOf(error)}`,
        options,
      );
    case 404:
      return new RedferryError(
        'FileNotFound',
        `Cannot ${action} ${uri}: ${(error as Error).name === 'NoSuchBucket' ? 'its bucket' : 'it'} does not exist. Check the path.`,
        options,
      );
    case 412:
      return new RedferryError(
        'FileChanged',
        `${uri} was replaced during the run. Run the job again once the file is at rest.`,
        options,
      );
    default:
      return error;
  }
}

export async function explained<T>(action: string, uri: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    throw explain(error, action, uri);
  }
}

/** Resolves to `undefined` where the object is missing. */
export async function ifPresent<T>(read: Promise<T>): Promise<T | undefined> {
  try {
    return await read;
  } catch (error) {
    if (error instanceof RedferryError && error.code === 'FileNotFound') return undefined;
    throw error;
  }
}

/** S3 by `s3://` URIs, with errors that name the object. */
export class ObjectStore {
  private readonly uploader: Uploader;

  constructor(readonly client: S3Client) {
    this.uploader = new Uploader(client);
  }

  async head(uri: string): Promise<StoredObject> {
    const head = await explained('read', uri, this.client.send(new HeadObjectCommand(parseS3Uri(uri))));
    return { uri, bytes: head.ContentLength ?? 0, etag: head.ETag ?? '' };
  }

  async *list(prefix: string): AsyncGenerator<StoredObject> {
    const { Bucket, Key: Prefix } = parseS3Uri(prefix);
    // XML cannot carry every character that a key can.
    const pages = paginateListObjectsV2({ client: this.client }, { Bucket, Prefix, EncodingType: 'url' });
    for (;;) {
      const page = await explained('list', prefix, pages.next());
      if (page.done) return;
      for (const { Key = '', Size = 0, ETag = '' } of page.value.Contents ?? []) {
        yield { uri: s3Uri({ Bucket, Key: decodeURIComponent(Key.replaceAll('+', ' ')) }), bytes: Size, etag: ETag };
      }
    }
  }

  async open(uri: string, { etag, range }: ReadOptions = {}): Promise<Readable> {
    const request = { ...parseS3Uri(uri), IfMatch: etag, Range: range && `bytes=${range[0]}-${range[1] - 1}` };
    const { Body } = await explained('read', uri, this.client.send(new GetObjectCommand(request)));
    return Body as Readable;
  }

  async read(uri: string, options: ReadOptions = {}): Promise<Buffer> {
    if (options.range && options.range[1] <= options.range[0]) return Buffer.alloc(0);
    const chunks: Buffer[] = [];
    for await (const chunk of await this.open(uri, options)) chunks.push(chunk as Buffer);
    return Buffer.concat(chunks);
  }

  async readJson<T>(uri: string): Promise<T> {
    return JSON.parse((await this.read(uri)).toString()) as T;
  }

  async download(uri: string, path: string, options?: ReadOptions): Promise<void> {
    const handle = await open(path, 'w');
    try {
      await streamTo(handle, await this.open(uri, options), 0);
    } finally {
      await handle.close();
    }
  }

  async write(uri: string, body: string | Uint8Array): Promise<void> {
    await explained(
      'write',
      uri,
      this.client.send(
        new PutObjectCommand({ ...parseS3Uri(uri), Body: body, ContentLength: Buffer.byteLength(body) }),
      ),
    );
  }

  async writeJson(uri: string, value: unknown): Promise<void> {
    await this.write(uri, JSON.stringify(value));
  }

  /** Writes the value unless the object exists, and returns whichever is stored: the first writer wins. */
  async writeJsonOnce<T>(uri: string, value: T): Promise<T> {
    try {
      await this.client.send(
        new PutObjectCommand({ ...parseS3Uri(uri), Body: JSON.stringify(value), IfNoneMatch: '*' }),
      );
      return value;
    } catch (error) {
      if (httpStatusOf(error) === 412) return this.readJson<T>(uri);
      throw explain(error, 'write', uri);
    }
  }

  /** Streams by multipart upload, holding only a few parts in memory. Returns the object's size. */
  async upload(uri: string, body: Bytes): Promise<number> {
    return explained('write', uri, this.uploader.upload(parseS3Uri(uri), body));
  }

  /** Deletes objects of one bucket. */
  async delete(uris: readonly string[]): Promise<void> {
    for (let start = 0; start < uris.length; start += keysPerDelete) {
      const batch = uris.slice(start, start + keysPerDelete).map(parseS3Uri);
      const Bucket = batch[0]?.Bucket ?? '';
      const request = new DeleteObjectsCommand({
        Bucket,
        Delete: { Objects: batch.map(({ Key }) => ({ Key })), Quiet: true },
      });
      // S3 answers 200 even when it refuses some of the keys.
      const [refused] = (await explained('delete', uris[start] ?? '', this.client.send(request))).Errors ?? [];
      if (refused) {
        const code = refused.Code === 'AccessDenied' ? 'AccessDenied' : 'Transient';
        throw new RedferryError(
          code,
          `Could not delete ${s3Uri({ Bucket, Key: refused.Key ?? '' })}: ${refused.Message}`,
        );
      }
    }
  }

  async deletePrefix(prefix: string): Promise<void> {
    const uris: string[] = [];
    for await (const { uri } of this.list(prefix)) uris.push(uri);
    await this.delete(uris);
  }
}
