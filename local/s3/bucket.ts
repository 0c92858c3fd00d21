import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { missing, replaceFile, unless } from '../folder/files.js';
import { ServiceError } from '../service.js';

// All but the reading of a body is synchronous, so a check and the write that depends on it are one step.

/** Holds objects whose keys no path can spell, such as `a//b`, or `a` beside `a/b`: each as HASH, with HASH.key. */
const oddFolder = '.redferry-keys';
const oddSegment =
  process.platform === 'win32' ? /^$|[\p{Cc}<>:"\\|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu : /^\.{0,2}$|\0/;
const cannotHold = [...missing, 'EEXIST', 'EISDIR', 'ENOTEMPTY', 'EILSEQ', 'EINVAL'];
const cannotLink = ['EXDEV', 'EPERM', 'EACCES', 'EMLINK', 'ENOTSUP', 'ENOSYS', 'EISDIR', 'EINVAL'];

const hashedWhole = 2 ** 20;
const sampleBytes = 2 ** 14;
export const bufferBytes = 2 ** 20;

export interface ObjectInfo {
  size: number;
  etag: string;
  modified: Date;
}

/** One version of an object, whatever is written to its key meanwhile. Call `read` or `close`, once. */
export interface OpenObject extends ObjectInfo {
  read(range?: { start: number; end: number }): Readable;
  close(): void;
  /** Gives its file a second name, and says whether the disk allowed it. Call it before anything is awaited. */
  link(to: string): boolean;
}

/** Throws to refuse a write. It sees the ETag that the write would replace. */
export type WriteCheck = (etag: string | undefined) => void;

/** S3 sorts keys by their UTF-8 bytes. JavaScript's order differs from that only among the highest code units. */
export function compareKeys(a: string, b: string): number {
  if (/[\ud800-\uffff]/.test(a)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : Number(a > b);
}

const statOf = (path: string): fs.Stats | undefined =>
  unless(missing, () => fs.statSync(path, { throwIfNoEntry: false }));

/** A small file's ETag is its MD5. A large one's is opaque, as after a multipart upload, and costs two short reads. */
function infoOf(fd: number): ObjectInfo {
  const stat = fs.fstatSync(fd, { bigint: true });
  const size = Number(stat.size);
  const bytes = (position: number, length: number): Buffer => {
    const buffer = Buffer.allocUnsafe(length);
    return buffer.subarray(0, fs.readSync(fd, buffer, 0, length, position));
  };
  const hash = createHash('md5');
  if (size <= hashedWhole)
    return { size, etag: `"${hash.update(bytes(0, size)).digest('hex')}"`, modified: stat.mtime };
  hash.update(`${size} ${stat.mtimeNs}`).update(bytes(0, sampleBytes));
  hash.update(bytes(size - sampleBytes, sampleBytes));
  return { size, etag: `"${hash.digest('hex')}-1"`, modified: stat.mtime };
}

export function isBucketName(name: string): boolean {
  return /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(name) && !name.includes('..');
}

/** A bucket is a folder, and its objects are the files below it. */
export class Bucket {
  private readonly dir: string;

  constructor(root: string, name: string) {
    this.dir = join(root, name);
    if (!isBucketName(name) || !statOf(this.dir)?.isDirectory()) {
      throw new ServiceError('NoSuchBucket', 'The specified bucket does not exist', 404);
    }
  }

  open(key: string): OpenObject {
    const path = this.find(key);
    if (!path) throw new ServiceError('NoSuchKey', 'The specified key does not exist.', 404);
    const fd = unless(['EACCES'], () => fs.openSync(path, 'r'));
    if (fd === undefined) throw new ServiceError('AccessDenied', `The file ${path} may not be read.`, 403);
    return {
      ...infoOf(fd),
      read: (range) => fs.createReadStream('', { fd, start: 0, ...range, highWaterMark: bufferBytes }),
      close: () => fs.closeSync(fd),
      link: (to) => unless(cannotLink, () => (fs.linkSync(fs.realpathSync(path), to), true)) ?? false,
    };
  }

  info(key: string): ObjectInfo | undefined {
    if (!this.find(key)) return undefined;
    const { size, etag, modified, close } = this.open(key);
    close();
    return { size, etag, modified };
  }

  /** Makes a finished file the object, by moving it. Returns its ETag. */
  place(key: string, file: string, check?: WriteCheck): string {
    check?.(this.info(key)?.etag);
    const plain = this.plainPath(key);
    const odd = this.oddPath(key);
    const move = (path: string): boolean => {
      fs.mkdirSync(dirname(path), { recursive: true });
      if (path === odd) replaceFile(`${odd}.key`, key);
      // A bucket may be a link to a folder on another file system.
      if (unless(['EXDEV'], () => (fs.renameSync(file, path), true))) return true;
      const near = `${odd}.new`;
      fs.mkdirSync(dirname(near), { recursive: true });
      fs.copyFileSync(file, near);
      fs.renameSync(near, path);
      return true;
    };
    if (plain && unless(cannotHold, () => move(plain))) this.deleteOdd(key);
    else move(odd);
    return this.info(key)?.etag ?? '';
  }

  delete(key: string): void {
    this.deleteOdd(key);
    const plain = this.plainPath(key);
    if (plain && statOf(plain)?.isFile()) this.remove(plain);
  }

  /** The keys that start with `prefix`, in S3's order. */
  keys(prefix: string): string[] {
    const found = new Set<string>();
    const walk = (folder: string): void => {
      for (const entry of unless(missing, () => fs.readdirSync(join(this.dir, folder), { withFileTypes: true })) ??
        []) {
        const key = folder + entry.name;
        if (key === oddFolder || !(key.startsWith(prefix) || prefix.startsWith(`${key}/`))) continue;
        const kind = entry.isSymbolicLink() ? statOf(join(this.dir, key)) : entry;
        if (kind?.isDirectory()) walk(`${key}/`);
        else if (kind?.isFile() && key.startsWith(prefix)) found.add(key);
      }
    };
    walk('');
    const odd = join(this.dir, oddFolder);
    for (const name of unless(missing, () => fs.readdirSync(odd)) ?? []) {
      const key = /^[0-9a-f]+$/.test(name) && unless(missing, () => fs.readFileSync(join(odd, `${name}.key`), 'utf8'));
      if (key && key.startsWith(prefix)) found.add(key);
    }
    return [...found].sort(compareKeys);
  }

  private find(key: string): string | undefined {
    return [this.plainPath(key), this.oddPath(key)].find((path) => path && statOf(path)?.isFile());
  }

  private plainPath(key: string): string | undefined {
    if (Buffer.byteLength(key) > 1024) throw new ServiceError('KeyTooLongError', 'Your key is too long');
    const segments = key.split('/');
    const odd = segments[0] === oddFolder || segments.some((segment) => oddSegment.test(segment));
    return odd ? undefined : join(this.dir, ...segments);
  }

  private oddPath(key: string): string {
    return join(this.dir, oddFolder, createHash('sha256').update(key).digest('hex'));
  }

  private deleteOdd(key: string): void {
    const odd = this.oddPath(key);
    for (const path of [odd, `${odd}.key`]) if (statOf(path)) this.remove(path);
  }

  /** S3 has no folders, so those that a removal empties go too. */
  private remove(path: string): void {
    fs.unlinkSync(path);
    for (let folder = dirname(path); folder !== this.dir; folder = dirname(folder)) {
      if (!unless([...cannotHold, 'EBUSY', 'EACCES', 'EPERM'], () => (fs.rmdirSync(folder), true))) return;
    }
  }
}
