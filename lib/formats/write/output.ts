import { cellBytes, inlineBytes, type Strings } from './strings.js';

/** Enough for any value but a string, with its length and its neighbouring punctuation. */
export const valueBytes = 64;

/** From this length on, a native copy beats a loop. */
const nativeCopyBytes = 512;

/**
 * A growing buffer, which keeps `margin` bytes free beyond what is reserved: enough for a row's values of fixed size.
 * Writers store whole words, and so may overwrite a few bytes past the end.
 *
 * Each takes the position to write at, and returns the one after. Passed so, it stays in a register.
 */
export class Output {
  bytes: Buffer;
  view: DataView;
  private capacity = 2 ** 12;

  constructor(private readonly margin = valueBytes) {
    this.bytes = Buffer.allocUnsafeSlow(this.capacity + margin);
    this.view = new DataView(this.bytes.buffer);
  }

  /** It may replace `bytes` and `view`. */
  reserve(at: number, count: number): void {
    if (at + count > this.capacity) this.grow(at, count);
  }

  private grow(at: number, count: number): void {
    const old = this.bytes;
    this.capacity = Math.max(this.capacity * 2, at + count);
    this.bytes = Buffer.allocUnsafeSlow(this.capacity + this.margin);
    this.view = new DataView(this.bytes.buffer);
    old.copy(this.bytes, 0, 0, at);
  }

  byte(at: number, value: number): number {
    this.view.setInt8(at, value);
    return at + 1;
  }

  append(at: number, bytes: Uint8Array): number {
    this.reserve(at, bytes.length);
    this.bytes.set(bytes, at);
    return at + bytes.length;
  }

  string(at: number, strings: Strings, row: number): number {
    const length = strings.length(row);
    if (length > inlineBytes) return this.longString(at, strings, row, length);
    const { view } = this;
    const { cells } = strings;
    const from = row * cellBytes + 4;
    view.setInt32(at, cells.getInt32(from, true), true);
    view.setInt32(at + 4, cells.getInt32(from + 4, true), true);
    view.setInt32(at + 8, cells.getInt32(from + 8, true), true);
    return at + length;
  }

  private longString(at: number, strings: Strings, row: number, length: number): number {
    const run = strings.run(row);
    const from = strings.offset(row);
    if (length >= nativeCopyBytes) return this.append(at, new Uint8Array(run.buffer, run.byteOffset + from, length));
    this.reserve(at, length);
    const { view } = this;
    const source = run.view;
    const last = length - 8;
    for (let done = 0; done < last; done += 8) copyEight(source, from + done, view, at + done);
    copyEight(source, from + last, view, at + last);
    return at + length;
  }

  /** Avro's zigzag varint of a 32-bit integer. Up to four bytes take no branch, which random lengths would mispredict. */
  int(at: number, value: number): number {
    const bits = (value << 1) ^ (value >> 31);
    if (bits >>> 28 !== 0) return this.long(at, value, value >> 31);
    // Times 37 ÷ 256 is ÷ 7, this far.
    const more = ((31 - Math.clz32(bits | 1)) * 37) >> 8;
    const septets = (bits & 0x7f) | ((bits & 0x3f80) << 1) | ((bits & 0x1fc000) << 2) | ((bits & 0xfe00000) << 3);
    this.view.setInt32(at, septets | (0x808080 >> (24 - 8 * more)), true);
    return at + more + 1;
  }

  /** The same of a 64-bit integer, given as its signed halves. */
  long(at: number, low: number, high: number): number {
    const { view } = this;
    const sign = high >> 31;
    let upper = ((high << 1) | (low >>> 31)) ^ sign;
    let lower = (low << 1) ^ sign;
    while (upper !== 0 || (lower & ~0x7f) !== 0) {
      view.setInt8(at++, lower | 0x80);
      lower = (lower >>> 7) | (upper << 25);
      upper >>>= 7;
    }
    view.setInt8(at, lower);
    return at + 1;
  }
}

/** A double carries any eight bytes unchanged, except those that spell a NaN. */
function copyEight(source: DataView, from: number, target: DataView, to: number): void {
  const word = source.getFloat64(from, true);
  if (!Number.isNaN(word)) return target.setFloat64(to, word, true);
  target.setInt32(to, source.getInt32(from, true), true);
  target.setInt32(to + 4, source.getInt32(from + 4, true), true);
}
