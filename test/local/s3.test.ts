import { S3 } from '@aws-sdk/client-s3';
import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { ObjectStore } from '../../lib/s3/object-store.js';
import { chain, failBefore, loseReply, record, throttle, when } from '../../local/faults.js';
import { startForTest } from './scratch.js';

const Bucket = 'data';
const mib = 2 ** 20;

async function bucket(options) {
  const local = await startForTest(options);
  const dir = join(local.home, 's3', Bucket);
  mkdirSync(dir);
  const s3 = new S3(local.aws);
  const store = new ObjectStore(s3);
  const keys = async (prefix = '') => {
    const found = [];
    for await (const { uri } of store.list(`s3://data/${prefix}`)) found.push(uri.slice('s3://data/'.length));
    return found;
  };
  const get = async (Key, more) => (await s3.getObject({ Bucket, Key, ...more })).Body.transformToString();
  return { local, dir, s3, store, keys, get };
}

const refused = (request, name) => expect(request).rejects.toMatchObject({ name });

describe('local S3', () => {
  it('serves files dropped by hand, with ETags that follow their content', async () => {
    const { dir, s3, get } = await bucket();
    const etag = async () => (await s3.headObject({ Bucket, Key: 'a%2Fb c.csv' })).ETag;
    const path = join(dir, 'a%2Fb c.csv');
    writeFileSync(path, '0123456789');
    const IfMatch = await etag();
    expect(IfMatch).toBe(`"${createHash('md5').update('0123456789').digest('hex')}"`);
    const ranges = ['bytes=2-4', 'bytes=7-', 'bytes=-2', 'bytes=8-99', 'bytes=5-4'];
    const parts = await Promise.all(ranges.map((Range) => get('a%2Fb c.csv', { Range, IfMatch })));
    expect(parts).toEqual(['234', '789', '89', '89', '0123456789']);
    await refused(get('a%2Fb c.csv', { Range: 'bytes=10-11' }), 'InvalidRange');

    const large = Buffer.alloc(2 * mib);
    writeFileSync(path, large);
    await refused(get('a%2Fb c.csv', { IfMatch }), 'PreconditionFailed');
    const before = await etag();
    expect(await etag()).toBe(before);
    writeFileSync(path, large.fill(1, mib, mib + 1));
    expect(await etag()).not.toBe(before);
    await refused(get('none'), 'NoSuchKey');
    mkdirSync(join(dir, '../Bad_Name'));
    await refused(s3.listObjectsV2({ Bucket: 'Bad_Name' }), 'NoSuchBucket');
    await refused(s3.putObject({ Bucket: 'absent', Key: 'a', Body: 'x' }), 'NoSuchBucket');
  });

  it('holds keys that no path can spell, inside the bucket', async () => {
    const { local, dir, s3, store, keys, get } = await bucket();
    const odd = [
      'a',
      'a/b',
      'a/',
      'a//c',
      '../../out',
      'd/e',
      'd',
      '.',
      'x'.repeat(300),
      'é+ &<\n>',
      '.redferry-keys/k',
    ];
    for (const Key of odd) await s3.putObject({ Bucket, Key, Body: Key });
    expect(await Promise.all(odd.map((key) => get(key)))).toEqual(odd);
    expect(await keys()).toEqual(odd.toSorted());
    expect(await keys('a/')).toEqual(['a/', 'a//c', 'a/b']);
    expect(await keys('../../')).toEqual(['../../out']);
    expect(readdirSync(local.home)).not.toContain('out');
    await refused(s3.putObject({ Bucket, Key: 'k'.repeat(1025), Body: 'x' }), 'KeyTooLongError');
    await store.deletePrefix('s3://data/');
    expect(readdirSync(dir)).toEqual([]);
  });

  it('lists in pages, in UTF-8 order, with folders rolled up', async () => {
    const { dir, s3, keys } = await bucket();
    mkdirSync(join(dir, 'many'));
    for (let n = 0; n < 1001; n++) writeFileSync(join(dir, 'many', String(n)), '');
    for (const name of ['many.csv', '😀', 'ｚ']) writeFileSync(join(dir, name), '');
    expect(new Set(await keys('many/')).size).toBe(1001);
    const first = await s3.listObjectsV2({ Bucket, Delimiter: '/', MaxKeys: 2 });
    expect(first).toMatchObject({ Contents: [{ Key: 'many.csv' }], CommonPrefixes: [{ Prefix: 'many/' }] });
    const second = await s3.listObjectsV2({ Bucket, Delimiter: '/', ContinuationToken: first.NextContinuationToken });
    expect(second).toMatchObject({ Contents: [{ Key: 'ｚ' }, { Key: '😀' }], IsTruncated: false });
    const Objects = Array.from({ length: 1001 }, (_, n) => ({ Key: `many/${n}` }));
    await refused(s3.deleteObjects({ Bucket, Delete: { Objects } }), 'MalformedXML');
  });

  it('lets one of several conditional writers win', async () => {
    const { s3, store, get } = await bucket();
    const winners = await Promise.all([1, 2, 3, 4].map((n) => store.writeJsonOnce('s3://data/once', n)));
    expect(new Set(winners).size).toBe(1);
    await refused(s3.putObject({ Bucket, Key: 'once', Body: 'x', IfMatch: '"other"' }), 'PreconditionFailed');
    const { ETag } = await s3.headObject({ Bucket, Key: 'once' });
    await s3.putObject({ Bucket, Key: 'once', Body: 'new', IfMatch: ETag });
    expect(await get('once')).toBe('new');
  });

  it('decodes streamed bodies, and stores nothing whose checksum or chunks are wrong', async () => {
    const { dir, s3, keys } = await bucket();
    const chunks = [randomBytes(70_000), randomBytes(9000), Buffer.from('\r\n0\r\n')];
    const stream = (Key, parts) => s3.putObject({ Bucket, Key, Body: Readable.from(parts), ContentLength: 79_005 });
    await stream('streamed', chunks);
    expect(readFileSync(join(dir, 'streamed')).equals(Buffer.concat(chunks))).toBe(true);
    await refused(stream('small-first', chunks.toReversed()), 'InvalidChunkSizeError');
    await refused(s3.putObject({ Bucket, Key: 'bad', Body: 'abc', ChecksumCRC32: 'AAAAAA==' }), 'BadDigest');
    expect(await keys()).toEqual(['streamed']);
  });

  const [full, more] = [5 * mib, 6 * mib];
  it.each([
    [
      'in order',
      [
        [1, full],
        [2, full],
        [3, 9],
      ],
      [1, 2, 3],
    ],
    [
      'out of order',
      [
        [2, full],
        [3, 9],
        [1, full],
      ],
      [1, 2, 3],
    ],
    [
      'with the short one first',
      [
        [2, 9],
        [1, full],
      ],
      [1, 2],
    ],
    [
      'of uneven sizes',
      [
        [1, more],
        [2, full],
        [3, more],
        [4, 0],
      ],
      [1, 2, 3, 4],
    ],
    [
      'with one sent twice',
      [
        [1, full],
        [2, 20],
        [2, 9],
      ],
      [1, 2],
    ],
    [
      'with the last left out',
      [
        [1, full],
        [2, full],
        [3, 9],
      ],
      [1, 2],
    ],
    [
      'with gaps in their numbers',
      [
        [2, full],
        [5, 9],
      ],
      [2, 5],
    ],
  ])('joins parts that arrive %s', async (_how, sent, listed) => {
    const { dir, s3 } = await bucket();
    const object = { Bucket, Key: 'joined' };
    const upload = { ...object, UploadId: (await s3.createMultipartUpload(object)).UploadId };
    const parts = [];
    for (const [PartNumber, size] of sent) {
      const Body = randomBytes(size);
      parts[PartNumber] = { PartNumber, Body, ETag: (await s3.uploadPart({ ...upload, PartNumber, Body })).ETag };
    }
    const damaged = { ...upload, PartNumber: listed[0], Body: 'abc', ChecksumCRC32: 'AAAAAA==' };
    await refused(s3.uploadPart(damaged), 'BadDigest');
    const completion = { ...upload, MultipartUpload: { Parts: listed.map((number) => parts[number]) } };
    await refused(s3.completeMultipartUpload({ ...completion, IfMatch: '"none"' }), 'NoSuchKey');
    await s3.completeMultipartUpload(completion);
    await refused(s3.uploadPart({ ...upload, PartNumber: 9, Body: 'late' }), 'NoSuchUpload');
    expect(readFileSync(join(dir, 'joined')).equals(Buffer.concat(listed.map((number) => parts[number].Body)))).toBe(
      true,
    );
  });

  it('keeps a copy apart from its source', async () => {
    const { s3, get } = await bucket();
    await s3.putObject({ Bucket, Key: 'a', Body: 'first' });
    for (const Key of ['b', 'b', 'c']) await s3.copyObject({ Bucket, Key, CopySource: 'data/a' });
    await s3.putObject({ Bucket, Key: 'a', Body: 'second' });
    await s3.deleteObject({ Bucket, Key: 'b' });
    expect([await get('a'), await get('c')]).toEqual(['second', 'first']);
  });

  it('joins uploaded and copied parts, of 5 MiB or more but for the last', async () => {
    const { dir, s3, store, get } = await bucket();
    const bytes = randomBytes(9 * mib);
    await store.upload('s3://data/big one', Readable.from([bytes]));
    const joined = async (ranges) => {
      const upload = { Bucket, Key: 'joined' };
      const { UploadId } = await s3.createMultipartUpload(upload);
      const Parts = [];
      for (const CopySourceRange of ranges) {
        const part = { ...upload, UploadId, PartNumber: Parts.length + 1, CopySourceRange };
        const { CopyPartResult } = await s3.uploadPartCopy({ ...part, CopySource: 'data/big%20one' });
        Parts.push({ PartNumber: part.PartNumber, ETag: CopyPartResult.ETag });
      }
      return s3.completeMultipartUpload({ ...upload, UploadId, MultipartUpload: { Parts } });
    };
    await refused(joined(['bytes=0-9', 'bytes=0-9']), 'EntityTooSmall');
    await refused(get('joined'), 'NoSuchKey');
    await joined([undefined, 'bytes=0-9']);
    await s3.copyObject({ Bucket, Key: 'copy', CopySource: 'data/joined' });
    expect(readFileSync(join(dir, 'copy')).equals(Buffer.concat([bytes, bytes.subarray(0, 10)]))).toBe(true);
  });

  it('refuses other keys and other operations', async () => {
    const { local, s3 } = await bucket();
    const stranger = new S3({ ...local.aws, credentials: { accessKeyId: 'OTHER', secretAccessKey: 'x' } });
    await refused(stranger.listObjectsV2({ Bucket }), 'InvalidAccessKeyId');
    await refused(s3.getObjectAcl({ Bucket, Key: 'a' }), 'UnsupportedOperation');
  });

  it('shows calls to an intercept, which can fail them before or after they take effect', async () => {
    const calls = [];
    const faults = [when({ key: 'a' }, failBefore), when({ key: 'b' }, loseReply), when({ key: 'c' }, throttle)];
    const { s3, keys } = await bucket({ intercept: chain(record(calls), ...faults) });
    const put = (Key) => s3.putObject({ Bucket, Key, Body: Buffer.alloc(mib) });
    await refused(put('a'), 'InternalError');
    await expect(put('b')).rejects.toMatchObject({ code: 'ECONNRESET' });
    await refused(put('c'), 'SlowDown');
    expect(await keys()).toEqual(['b']);
    expect(calls[0]).toMatchObject({ service: 's3', action: 'PutObject', role: 'caller', bucket: 'data', key: 'a' });
  });
});
