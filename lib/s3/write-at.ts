import { writeSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { Writable, type Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Returns the position after the bytes. A disk that is filling up takes only some, and refuses the next. */
export function writeAt(handle: FileHandle, bytes: Buffer, position: number): number {
  for (let done = 0; done < bytes.length;) {
    done += writeSync(handle.fd, bytes, done, bytes.length - done, position + done);
  }
  return position + bytes.length;
}

/** The network gives small pieces, and handing each to another thread would cost more than writing it. */
export function streamTo(handle: FileHandle, body: Readable, position: number): Promise<void> {
  const write = (piece: Buffer, _encoding: unknown, done: (error?: Error) => void): void => {
    try {
      position = writeAt(handle, piece, position);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
  return pipeline(body, new Writable({ write, highWaterMark: 2 ** 20 }));
}
