import { writeSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';

/**
 * Returns the position after the bytes. A disk that is filling up takes only some, and refuses the next.
 * The network gives small pieces, and handing each to another thread would cost more than writing it.
 */
export function writeAt(handle: FileHandle, bytes: Buffer, position: number): number {
  for (let done = 0; done < bytes.length;) {
    done += writeSync(handle.fd, bytes, done, bytes.length - done, position + done);
  }
  return position + bytes.length;
}
