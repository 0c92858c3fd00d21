import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import zlib from 'node:zlib';
import { ServiceError } from '../service.js';

const smallestChunk = 8192;
const largestBody = 5 * 2 ** 30;

interface Digest {
  update(bytes: Uint8Array): unknown;
  digest(encoding: 'base64'): string;
}

function crc32(): Digest | undefined {
  // Node has it from 20.15.
  if (!zlib.crc32) return undefined;
  let sum = 0;
  return {
    update: (bytes) => bytes.length && (sum = zlib.crc32(bytes, sum)),
    digest: (encoding) => Buffer.from(sum.toString(16).padStart(8, '0'), 'hex').toString(encoding),
  };
}

const digests: Record<string, () => Digest | undefined> = {
  'content-md5': () => createHash('md5'),
  'x-amz-checksum-crc32': crc32,
  'x-amz-checksum-sha1': () => createHash('sha1'),
  'x-amz-checksum-sha256': () => createHash('sha256'),
};

/** Decodes `aws-chunked`, and adds its trailers to the request's headers. */
async function* dechunk(source: AsyncIterable<Buffer>, { headers }: IncomingMessage): AsyncIterable<Buffer> {
  let line = '';
  let left = 0;
  let previous = Infinity;
  for await (let data of source) {
    while (data.length > 0) {
      if (left > 0) {
        const piece = data.subarray(0, left);
        yield piece;
        left -= piece.length;
        data = data.subarray(piece.length);
        continue;
      }
      const end = data.indexOf('\n') + 1 || data.length;
      line += data.toString('latin1', 0, end);
      data = data.subarray(end);
      if (!line.endsWith('\n')) continue;
      const [name = '', value] = line.trim().split(':');
      line = '';
      if (value !== undefined) headers[name.toLowerCase()] = value;
      else if (name) {
        left = parseInt(name, 16);
        if (left > 0 && previous < smallestChunk) {
          const message = `Only the last chunk is allowed to have a size less than ${smallestChunk} bytes`;
          throw new ServiceError('InvalidChunkSizeError', message, 403);
        }
        previous = left;
      }
    }
  }
}

const isChunked = ({ headers }: IncomingMessage): boolean =>
  headers['content-encoding']?.includes('aws-chunked') ?? false;

export function declaredSize(request: IncomingMessage): number {
  const declared = Number(request.headers[isChunked(request) ? 'x-amz-decoded-content-length' : 'content-length']);
  if (Number.isNaN(declared)) {
    throw new ServiceError('MissingContentLength', 'You must provide the Content-Length HTTP header.', 411);
  }
  if (declared > largestBody) {
    throw new ServiceError('EntityTooLarge', 'Your proposed upload exceeds the maximum allowed size');
  }
  return declared;
}

/** A request's bytes, and never more than it declared. Throws, at the latest after the last, if their length or checksum is wrong. */
export async function* bodyOf(request: IncomingMessage): AsyncIterable<Buffer> {
  const { headers } = request;
  const declared = declaredSize(request);
  const sums = Object.entries(digests)
    .filter(([name]) => name in headers || headers['x-amz-trailer'] === name)
    .map(([name, make]) => ({ name, sum: make() }));

  const source: AsyncIterable<Buffer> = request.iterator({ destroyOnReturn: false });
  let size = 0;
  for await (const chunk of isChunked(request) ? dechunk(source, request) : source) {
    for (const { sum } of sums) sum?.update(chunk);
    size += chunk.length;
    if (size > declared) break;
    yield chunk;
  }
  if (size !== declared) {
    throw new ServiceError('IncompleteBody', 'You did not provide the number of bytes specified by Content-Length.');
  }
  const wrong = sums.find(({ name, sum }) => sum && sum.digest('base64') !== headers[name]);
  if (wrong) throw new ServiceError('BadDigest', `The ${wrong.name} you specified did not match what we received.`);
}
