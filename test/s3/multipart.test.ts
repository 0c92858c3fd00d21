import { S3Client } from '@aws-sdk/client-s3';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Uploader } from '../../lib/s3/multipart.js';

const part = 8 * 2 ** 20;
const location = { Bucket: 'lake', Key: 'a' };

/** Reads each body only after a pause, as a retry would. */
function slowClient(failingPart = undefined) {
  const [actions, bodies] = [[], []];
  async function send({ constructor, input }) {
    actions.push(constructor.name.replace('Command', ''));
    await sleep(input.PartNumber === 1 ? 30 : 1);
    if (failingPart && input.PartNumber === failingPart) throw new Error('refused');
    if (input.Body) bodies[(input.PartNumber ?? 1) - 1] = Buffer.from(input.Body);
    return {};
  }
  return { actions, bodies, send };
}

it.each([
  [0, [0]],
  [part - 1, [part - 1]],
  [part, [part]],
  [5 * part + 1, [part, part, part, part, part, 1]],
])('uploads %i bytes whole, though it reuses its buffers', async (size, sizes) => {
  const [client, bytes] = [slowClient(), Buffer.alloc(size, randomBytes(1021))];
  const body = Readable.from([bytes.subarray(0, 7), bytes.subarray(7)]);
  expect(await new Uploader(client).upload(location, body)).toBe(size);
  expect(client.bodies.map(({ length }) => length)).toEqual(sizes);
  expect(Buffer.concat(client.bodies).equals(bytes)).toBe(true);
});

it.each([
  ['a part', 2, 'refused'],
  ['the body', undefined, 'broken'],
])('aborts the upload where %s fails', async (_what, failingPart, message) => {
  async function* body() {
    yield Buffer.alloc(6 * part);
    throw new Error('broken');
  }
  const client = slowClient(failingPart);
  await expect(new Uploader(client).upload(location, body())).rejects.toThrow(message);
  expect(client.actions).toContain('AbortMultipartUpload');
  expect(client.actions).not.toContain('CompleteMultipartUpload');
});

it('signs the checksum of each part, and asks for no connection of its own', async () => {
  const parts = [];
  async function handle({ query, headers }) {
    if (query.partNumber) parts.push(headers);
    const body = Readable.from([Buffer.from(query.partNumber ? '' : '<Result><UploadId>1</UploadId></Result>')]);
    return { response: { statusCode: 200, headers: {}, body } };
  }
  const client = new S3Client({
    region: 'us-east-1',
    endpoint: 'http://127.0.0.1:1',
    credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
    requestHandler: { handle },
  });
  await new Uploader(client).upload(location, [Buffer.alloc(part), Buffer.from('123456789')]);
  expect(parts.map((headers) => headers['x-amz-checksum-crc32']).sort()).toEqual(['GtK8RQ==', 'y/Q5Jg==']);
  for (const headers of parts) {
    expect(headers.authorization).toContain('x-amz-checksum-crc32');
    expect(Object.keys(headers).join()).not.toMatch(/expect/i);
  }
});
