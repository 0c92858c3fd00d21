import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Bytes } from '../../s3/multipart.js';
import type { ObjectStore } from '../../s3/object-store.js';
import type { Block } from './encoder.js';

export interface WrittenFile {
  url: string;
  bytes: number;
  rows: number;
}

export interface FileSeries {
  header: Uint8Array;
  /** The name of each file, counted from 0. */
  urlOf(index: number): string;
  /** A file ends at this size before gzip. The last takes a little more, so that no sliver follows it. */
  fileBytes: number;
  gzip?: boolean;
}

/** How much is read ahead to learn whether the rest deserves a file. */
const maxTailBytes = 16 * 2 ** 20;

export function uploadBytes(store: ObjectStore, url: string, bytes: Bytes, gzip = false): Promise<number> {
  if (!gzip) return store.upload(url, bytes);
  const plain = Readable.from(bytes, { objectMode: false });
  // An error reaches the upload through the stream that it reads.
  return store.upload(
    url,
    pipeline(plain, createGzip({ level: 4, chunkSize: 2 ** 18 }), () => undefined),
  );
}

/** Streams blocks into files of even size. No blocks make no file. */
export async function uploadBlocks(
  store: ObjectStore,
  blocks: AsyncIterable<Block>,
  { header, urlOf, fileBytes, gzip }: FileSeries,
): Promise<WrittenFile[]> {
  const source = blocks[Symbol.asyncIterator]();
  const waiting: Block[] = [];

  /** Reads ahead, and says whether this many bytes are still to come. */
  async function remain(bytes: number): Promise<boolean> {
    let held = waiting.reduce((sum, block) => sum + block.bytes, 0);
    while (held < bytes) {
      const next = await source.next();
      if (next.done) return false;
      waiting.push(next.value);
      held += next.value.bytes;
    }
    return true;
  }

  async function* contents(file: WrittenFile, onEnd: () => void): AsyncGenerator<Uint8Array> {
    yield header;
    while (file.bytes < fileBytes || !(await remain(Math.min(fileBytes / 4, maxTailBytes)))) {
      if (waiting.length === 0 && !(await remain(1))) break;
      const block = waiting.shift() as Block;
      file.bytes += block.bytes;
      file.rows += block.rows;
      yield* block.pieces;
    }
    onEnd();
  }

  const uploads: Promise<WrittenFile>[] = [];
  /** Resolves once the file has all its blocks, so that the next is encoded while this one's last parts travel. */
  const nextFile = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const file = { url: urlOf(uploads.length), bytes: header.length, rows: 0 };
      const upload = uploadBytes(store, file.url, contents(file, resolve), gzip).then((bytes) => ({ ...file, bytes }));
      upload.catch(reject);
      uploads.push(upload);
    });
  try {
    while (await remain(1)) {
      await nextFile();
      await uploads.at(-2);
    }
    return await Promise.all(uploads);
  } finally {
    await Promise.allSettled(uploads);
  }
}
