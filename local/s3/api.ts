import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Operation, Protocol, Reply } from '../server.js';
import { ServiceError } from '../service.js';
import { insideEach, textOf, toXml, type Xml } from '../xml.js';
import { bodyOf, declaredSize } from './body.js';
import type { OpenObject, WriteCheck } from './bucket.js';
import { listPage } from './list.js';
import { Uploads } from './multipart.js';
import type { Storage } from './storage.js';

interface Request {
  bucket: string;
  key: string;
  query: URLSearchParams;
  http: IncomingMessage;
}

const keysPerDelete = 1000;
const copySource = 'x-amz-copy-source-';

const xml = (document: Xml): Reply => ({ headers: { 'content-type': 'application/xml' }, body: toXml(document) });
const header = ({ http }: Request, name: string): string | undefined => http.headers[name] as string | undefined;
const preconditionFailed = (): ServiceError =>
  new ServiceError('PreconditionFailed', 'At least one of the pre-conditions you specified did not hold', 412);
const differs = (wanted: string | undefined, etag: string): boolean =>
  wanted !== undefined && wanted !== '*' && `"${wanted.replaceAll('"', '')}"` !== etag;

/** The URL class would fold the `..` and `//` that a key may hold. */
function locate(path: string): { bucket: string; key: string } {
  const [, bucket = '', key = ''] = /^\/?([^/?]*)\/?([^?]*)/.exec(path) ?? [];
  return { bucket: decodeURIComponent(bucket), key: decodeURIComponent(key) };
}

class WrongRegion extends ServiceError {
  constructor(readonly region: string) {
    super('PermanentRedirect', `The bucket must be addressed at the endpoint of ${region}.`, 301);
  }
}

/** A bucket whose name ends in a Region's lies there, and answers only the requests that are signed for it. */
function assertRegion({ bucket, http }: Request): void {
  const region = /-((?:af|ap|ca|eu|me|sa|us)-[a-z]+-\d)$/.exec(bucket)?.[1];
  if (region && !http.headers.authorization?.includes(`/${region}/s3/`)) throw new WrongRegion(region);
}

/** S3 ignores a range that it cannot parse, and sends the whole object. */
function rangeOf(range: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start >= size) throw new ServiceError('InvalidRange', 'The requested range is not satisfiable', 416);
  return { start, end: first && last ? Math.min(Number(last), size - 1) : size - 1 };
}

function writeCondition(request: Request): WriteCheck | undefined {
  const [absent, wanted] = [header(request, 'if-none-match'), header(request, 'if-match')];
  if (absent && absent !== '*') throw new ServiceError('NotImplemented', 'If-None-Match must be *', 501);
  if (!absent && !wanted) return undefined;
  return (etag) => {
    if (wanted && !etag) throw new ServiceError('NoSuchKey', 'The specified key does not exist.', 404);
    if (etag && (absent || differs(wanted, etag))) throw preconditionFailed();
  };
}

/** The operations of S3 that redferry uses. Any other is refused. */
export function s3Protocol(storage: Storage): Protocol {
  const uploads = new Uploads(storage);

  /** Opens the object of a read or, with the headers' prefix, the source of a copy. */
  function open(request: Request, prefix = ''): OpenObject & { range?: { start: number; end: number } } {
    const { bucket, key } = prefix ? locate(header(request, 'x-amz-copy-source') ?? '') : request;
    const object = storage.bucket(bucket).open(key);
    try {
      if (differs(header(request, `${prefix}if-match`), object.etag)) throw preconditionFailed();
      const asked = header(request, `${prefix}range`);
      const range = rangeOf(asked, object.size);
      if (prefix && asked && asked !== `bytes=${range?.start}-${range?.end}`) {
        throw new ServiceError('InvalidArgument', `Range specified is not valid for source of size: ${object.size}`);
      }
      if (prefix && (range ? range.end - range.start + 1 : object.size) > 5 * 2 ** 30) {
        throw new ServiceError('InvalidRequest', 'The specified copy source is larger than the maximum allowable size');
      }
      return { ...object, range };
    } catch (error) {
      object.close();
      throw error;
    }
  }

  function read(request: Request): Reply {
    const { range, size, etag, modified, ...object } = open(request);
    const headers = {
      etag,
      'last-modified': modified.toUTCString(),
      'content-length': range ? range.end - range.start + 1 : size,
      'content-range': range && `bytes ${range.start}-${range.end}/${size}`,
    };
    const body = request.http.method === 'HEAD' ? void object.close() : object.read(range);
    return { status: range ? 206 : 200, headers, body };
  }

  const copied = (ETag: string): Xml => ({ ETag, LastModified: new Date().toISOString() });

  const stored = (request: Request, etag: string): Reply => ({
    headers: { etag, 'x-amz-checksum-crc32': header(request, 'x-amz-checksum-crc32') },
  });

  async function parse(http: IncomingMessage): Promise<Operation> {
    const url = http.url ?? '';
    const query = new URLSearchParams(/\?(.*)/.exec(url)?.[1]);
    const { bucket, key } = locate(url);
    const request = { bucket, key, query, http };
    assertRegion(request);
    const upload = { bucket, key, uploadId: query.get('uploadId') ?? '' };
    const addPart = (bytes: AsyncIterable<Buffer>, size: number): Promise<string> =>
      uploads.addPart(upload, Number(query.get('partNumber')), bytes, size);
    const source = header(request, 'x-amz-copy-source');
    const operation = (
      action: string,
      run: () => Reply | Promise<Reply>,
      input: Operation['call']['input'] = { source: source && locate(source), range: header(request, 'range') },
    ): Operation => ({ call: { action, bucket, key: key || undefined, input }, run: async () => run() });

    const listing = !key && query.get('list-type') === '2';
    const marks = listing ? ['list'] : [...query.keys()].filter((name) => name !== 'x-id').sort();
    switch ([http.method, key ? 'object' : 'bucket', ...marks, ...(source ? ['copy'] : [])].join(' ')) {
      case 'GET object':
        return operation('GetObject', () => read(request));
      case 'HEAD object':
        return operation('HeadObject', () => read(request));
      case 'PUT object':
        return operation('PutObject', async () =>
          stored(request, await storage.put(bucket, key, bodyOf(http), writeCondition(request))),
        );
      case 'PUT object copy':
        return operation('CopyObject', async () => {
          const check = writeCondition(request);
          return xml({ CopyObjectResult: copied(await storage.copy(open(request, copySource), bucket, key, check)) });
        });
      case 'DELETE object':
        return operation('DeleteObject', () => (storage.bucket(bucket).delete(key), { status: 204 }));
      case 'GET bucket list': {
        const list = (): Reply =>
          xml({ ListBucketResult: { Name: bucket, ...listPage(storage.bucket(bucket), query) } });
        return operation('ListObjectsV2', list, { prefix: query.get('prefix') ?? '' });
      }
      case 'POST bucket delete': {
        const document = await text(bodyOf(http));
        const keys = insideEach(document, 'Object').map((object) => textOf(object, 'Key') ?? '');
        const run = (): Reply => {
          const found = storage.bucket(bucket);
          if (keys.length === 0 || keys.length > keysPerDelete || keys.includes('')) {
            throw new ServiceError('MalformedXML', `A request deletes 1 to ${keysPerDelete} keys.`);
          }
          for (const each of keys) found.delete(each);
          const Deleted = textOf(document, 'Quiet') === 'true' ? [] : keys.map((Key) => ({ Key }));
          return xml({ DeleteResult: { Deleted } });
        };
        return operation('DeleteObjects', run, { keys });
      }
      case 'POST object uploads':
        return operation('CreateMultipartUpload', () => {
          const UploadId = uploads.create(bucket, key, 'x-amz-checksum-algorithm' in http.headers);
          return xml({ InitiateMultipartUploadResult: { Bucket: bucket, Key: key, UploadId } });
        });
      case 'PUT object partNumber uploadId':
        return operation('UploadPart', async () => stored(request, await addPart(bodyOf(http), declaredSize(http))));
      case 'PUT object partNumber uploadId copy':
        return operation('UploadPartCopy', async () => {
          const { range, size, read } = open(request, copySource);
          const bytes = read(range);
          const adding = addPart(bytes, range ? range.end - range.start + 1 : size);
          return xml({ CopyPartResult: copied(await adding.finally(() => bytes.destroy())) });
        });
      case 'POST object uploadId': {
        const parts = insideEach(await text(http), 'Part').map((part) => ({
          number: Number(textOf(part, 'PartNumber')),
          etag: textOf(part, 'ETag') ?? '',
          hasChecksum: part.includes('<Checksum'),
        }));
        return operation('CompleteMultipartUpload', async () => {
          const ETag = await uploads.complete(upload, parts, writeCondition(request));
          return xml({ CompleteMultipartUploadResult: { Bucket: bucket, Key: key, ETag } });
        });
      }
      case 'DELETE object uploadId':
        return operation('AbortMultipartUpload', () => (uploads.abort(upload), { status: 204 }));
      default:
        throw new ServiceError('UnsupportedOperation', `Local S3 does not have ${http.method} ${url}.`);
    }
  }

  function refuse(error: ServiceError): Reply {
    const { headers, body } = xml({ Error: { Code: error.name, Message: error.message } });
    return {
      headers: { ...headers, ...(error instanceof WrongRegion && { 'x-amz-bucket-region': error.region }) },
      body,
    };
  }

  return { parse, refuse };
}
