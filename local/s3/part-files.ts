import { createReadStream, rmSync } from 'node:fs';
import type { Bytes } from '../../lib/s3/multipart.js';
import { bufferBytes } from './bucket.js';
import { spool } from './spool.js';

export interface StoredPart {
  file: string;
  start: number;
  size: number;
}

/**
 * The parts of one upload on the disk. Where all but the last have one size, as is usual, each goes straight to its place
 * in one file, which is then the object. Any other part gets a file of its own.
 */
export class PartFiles {
  private readonly shared: string;
  private readonly files: string[] = [];
  /** The numbers that have had their place in the shared file. None is written twice. */
  private readonly placed = new Set<number>();
  private usualSize: number | undefined;

  constructor(private readonly newFile: () => string) {
    this.files.push((this.shared = newFile()));
  }

  /** `bytes` may not give more than `declared`. */
  async add(number: number, bytes: Bytes, declared: number): Promise<StoredPart> {
    const usual = (this.usualSize ??= declared);
    const fits = declared <= usual && !this.placed.has(number);
    const [file, start] = fits ? [this.shared, (number - 1) * usual] : [this.newFile(), 0];
    if (fits) this.placed.add(number);
    else this.files.push(file);
    return { file, start, size: await spool(bytes, file, start) };
  }

  /** The file that holds these parts end to end and nothing else, if there is one. */
  fileOf(parts: StoredPart[]): string | undefined {
    let end = 0;
    for (const { file, start, size } of parts) {
      if (file !== this.shared || start !== end) return undefined;
      end += size;
    }
    return parts.length === this.placed.size ? this.shared : undefined;
  }

  async *read(parts: StoredPart[]): AsyncIterable<Buffer> {
    for (const { file, start, size } of parts) {
      if (size > 0) yield* createReadStream(file, { start, end: start + size - 1, highWaterMark: bufferBytes });
    }
  }

  remove(): void {
    for (const file of this.files) rmSync(file, { force: true });
  }
}
