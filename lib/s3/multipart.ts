import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  PutObjectCommand,
  UploadPartCommand,
  type CompletedPart,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { S3Location } from './uri.js';

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export type Upload = S3Location & { UploadId: string | undefined };

/** Starts a multipart upload, and completes it with the parts that `addParts` sends. Where that fails, it is aborted. */
export async function multipart(
  client: S3Client,
  request: S3Location & { ChecksumAlgorithm?: 'CRC32' },
  addParts: (upload: Upload) => Promise<CompletedPart[]>,
): Promise<void> {
  const { UploadId } = await client.send(new CreateMultipartUploadCommand(request));
  const upload = { Bucket: request.Bucket, Key: request.Key, UploadId };
  try {
    const Parts = await addParts(upload);
    await client.send(new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }));
  } catch (error) {
    await client.send(new AbortMultipartUploadCommand(upload)).catch(() => undefined);
    throw error;
  }
}

function streamline<Args extends { request: unknown }, Result>(next: (args: Args) => Result): typeof next {
  return (args) => {
    const { headers } = args.request as { headers: Record<string, string> };
    // The signature covers a part's CRC32, which S3 checks, and TLS carries it. A SHA-256 as well would only cost time.
    headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD';
    // For this header the SDK opens a new connection, and waits for S3's consent, which the upload's start has given.
    delete headers.Expect;
    return next(args);
  };
}

const partBytes = 8 * 2 ** 20;
const partsAtOnce = 3;
/** Shared, so that a warm worker's next split finds them. */
const spare: Buffer[] = [];

/**
 * Uploads streams through a few buffers that it uses again and again. The SDK's own uploader makes new ones for each
 * part, and collecting them took a fifth of a worker's CPU time.
 */
export class Uploader {
  constructor(private readonly client: S3Client) {}

  /** Returns the object's size. */
  async upload(location: S3Location, body: Bytes): Promise<number> {
    const parts = this.partsOf(body);
    try {
      const first = (await parts.next()).value as Buffer;
      let bytes = first.length;
      if (bytes < partBytes) {
        await this.client.send(new PutObjectCommand({ ...location, Body: first }));
        this.release(first);
        return bytes;
      }
      await multipart(this.client, { ...location, ChecksumAlgorithm: 'CRC32' }, async (upload) => {
        const sent = [this.send(upload, first, 1)];
        for await (const part of parts) {
          bytes += part.length;
          sent.push(this.send(upload, part, sent.length + 1));
          await sent.at(-partsAtOnce);
        }
        return Promise.all(sent);
      });
      return bytes;
    } finally {
      await parts.return();
    }
  }

  /** Gives full parts and then the rest, which is empty only for an empty body. */
  private async *partsOf(body: Bytes): AsyncGenerator<Buffer, void> {
    let part: Buffer | undefined = this.take();
    let filled = 0;
    for await (const given of body) {
      // A stream of text gives strings.
      const piece = given instanceof Uint8Array ? given : Buffer.from(given);
      for (let done = 0; done < piece.length;) {
        part ??= this.take();
        const count = Math.min(piece.length - done, partBytes - filled);
        part.set(piece.subarray(done, done + count), filled);
        done += count;
        filled += count;
        if (filled < partBytes) continue;
        yield part;
        [part, filled] = [undefined, 0];
      }
    }
    if (part) yield part.subarray(0, filled);
  }

  private send(upload: Upload, part: Buffer, PartNumber: number): Promise<CompletedPart> {
    const request = new UploadPartCommand({ ...upload, PartNumber, Body: part, ChecksumAlgorithm: 'CRC32' });
    request.middlewareStack.add(streamline, { step: 'build', priority: 'low' });
    const sending = this.client.send(request).then(({ ETag, ChecksumCRC32 }) => {
      this.release(part);
      return { PartNumber, ETag, ChecksumCRC32 };
    });
    // It is awaited later, and must not count as unhandled until then.
    sending.catch(() => undefined);
    return sending;
  }

  private take(): Buffer {
    return spare.pop() ?? Buffer.allocUnsafeSlow(partBytes);
  }

  private release(part: Buffer): void {
    if (spare.length <= partsAtOnce) spare.push(Buffer.from(part.buffer));
  }
}
