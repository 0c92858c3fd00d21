import { setFlagsFromString } from 'node:v8';

/**
 * V8 counts buffers against the heap's next limit, which for a small heap is only megabytes away. A process that streams
 * gigabytes then runs a full collection every few megabytes. This sets the growth to the most that V8 chooses by itself.
 * It is for processes of our own, and not for a program that imports us.
 */
export function collectLessOften(): void {
  setFlagsFromString('--heap-growing-percent=300');
}
