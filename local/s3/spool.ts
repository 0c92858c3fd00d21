import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Bytes } from '../../lib/s3/multipart.js';
import { bufferBytes } from './bucket.js';

/** Writes the bytes into a file from `start` on, making it if need be. Returns their count. */
export async function spool(bytes: Bytes, file: string, start = 0): Promise<number> {
  const handle = await open(file, constants.O_WRONLY | constants.O_CREAT);
  let size = 0;
  let written = 0;
  const batch: Uint8Array[] = [];
  const flush = async (): Promise<void> => {
    written += (await handle.writev(batch.splice(0), start + written)).bytesWritten;
    if (written < size) throw new Error(`The disk that holds ${dirname(file)} is full.`);
  };
  try {
    for await (const chunk of bytes) {
      batch.push(chunk);
      size += chunk.length;
      if (size - written >= bufferBytes) await flush();
    }
    if (size > written) await flush();
    return size;
  } finally {
    await handle.close();
  }
}
