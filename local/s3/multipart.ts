import { randomUUID } from 'node:crypto';
import type { Bytes } from '../../lib/s3/multipart.js';
import { ServiceError } from '../service.js';
import type { WriteCheck } from './bucket.js';
import { PartFiles, type StoredPart } from './part-files.js';
import type { Storage } from './storage.js';

const smallestPart = 5 * 2 ** 20;
const mostParts = 10_000;

interface Upload {
  bucket: string;
  key: string;
  /** Whether it was created with a checksum algorithm, so that its completion must list each part's checksum. */
  checksummed: boolean;
  parts: Map<number, StoredPart & { etag: string }>;
  files: PartFiles;
  /** Its ETag, from the moment that completion starts. S3 answers a repeated completion as it did the first. */
  completed?: Promise<string>;
}

export interface UploadRef {
  bucket: string;
  key: string;
  uploadId: string;
}

export interface ListedPart {
  number: number;
  etag: string;
  hasChecksum: boolean;
}

const noSuchUpload = (): ServiceError => new ServiceError('NoSuchUpload', 'The specified upload does not exist.', 404);

/** Multipart uploads. Unfinished ones end with the process, as the lifecycle rule would end them. */
export class Uploads {
  private readonly uploads = new Map<string, Upload>();

  constructor(private readonly storage: Storage) {}

  create(bucket: string, key: string, checksummed: boolean): string {
    this.storage.bucket(bucket).info(key);
    const id = randomUUID();
    this.uploads.set(id, {
      bucket,
      key,
      checksummed,
      parts: new Map(),
      files: new PartFiles(() => this.storage.newFile()),
    });
    return id;
  }

  async addPart(ref: UploadRef, number: number, bytes: Bytes, size: number): Promise<string> {
    const { parts, files, completed } = this.find(ref);
    if (completed) throw noSuchUpload();
    if (!Number.isInteger(number) || number < 1 || number > mostParts) {
      throw new ServiceError('InvalidArgument', `Part number must be an integer between 1 and ${mostParts}, inclusive`);
    }
    const part = { ...(await files.add(number, bytes, size)), etag: `"${randomUUID().replaceAll('-', '')}"` };
    parts.set(number, part);
    return part.etag;
  }

  async complete(ref: UploadRef, listed: ListedPart[], check?: WriteCheck): Promise<string> {
    const upload = this.find(ref);
    if (upload.completed) return upload.completed;
    if (listed.length === 0) throw new ServiceError('MalformedXML', 'You must specify at least one part');
    const parts = listed.map(({ number, etag, hasChecksum }, index) => {
      const part = upload.parts.get(number);
      if (number <= (listed[index - 1]?.number ?? 0)) {
        throw new ServiceError('InvalidPartOrder', 'The list of parts was not in ascending order.');
      }
      if (part?.etag !== `"${etag.replaceAll('"', '')}"`) {
        throw new ServiceError('InvalidPart', 'One or more of the specified parts could not be found.');
      }
      if (upload.checksummed && !hasChecksum) {
        throw new ServiceError('InvalidRequest', 'The complete request must include the checksum for each part.');
      }
      if (part.size < smallestPart && index < listed.length - 1) {
        throw new ServiceError('EntityTooSmall', 'Your proposed upload is smaller than the minimum allowed size');
      }
      return part;
    });
    upload.completed = this.join(upload, parts, check);
    try {
      const etag = await upload.completed;
      dropParts(upload);
      return etag;
    } catch (error) {
      upload.completed = undefined;
      throw error;
    }
  }

  abort(ref: UploadRef): void {
    dropParts(this.find(ref));
    this.uploads.delete(ref.uploadId);
  }

  private async join({ bucket, key, files }: Upload, parts: StoredPart[], check?: WriteCheck): Promise<string> {
    const whole = files.fileOf(parts);
    if (whole === undefined) return this.storage.put(bucket, key, files.read(parts), check);
    return this.storage.bucket(bucket).place(key, whole, check);
  }

  private find({ bucket, key, uploadId }: UploadRef): Upload {
    const upload = this.uploads.get(uploadId);
    if (upload?.bucket === bucket && upload.key === key) return upload;
    throw noSuchUpload();
  }
}

function dropParts({ parts, files }: Upload): void {
  files.remove();
  parts.clear();
}
