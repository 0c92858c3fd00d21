import type * as Bindings from '@duckdb/node-bindings';

/** A string's cell is its length, then either its bytes or, past this length, four of them and a pointer to all. */
export const inlineBytes = 12;
export const cellBytes = 16;

/** A copy of the long strings of neighbouring rows, end to end. */
export interface Run {
  bytes: Buffer;
  view: DataView;
  /** Those of `bytes`, whose own getters are slow. */
  buffer: ArrayBufferLike;
  byteOffset: number;
}

let scratch = new Int32Array(2048);

/** The values of a VARCHAR or BLOB vector. */
export class Strings {
  readonly runs: Run[] = [];
  /** The length of the longest value. */
  longest = 0;
  /** For each row with a long string: the number of its run, and its offset there. */
  private readonly places: Int32Array;

  /** A native call for each string would cost more than all the encoding, so neighbours are fetched together. */
  constructor(
    readonly cells: DataView,
    validity: Uint8Array | null,
    native: Pick<typeof Bindings, 'get_data_from_pointer'>,
  ) {
    const rows = this.longRows(validity);
    this.places = new Int32Array(2 * ((rows.at(-1) ?? -1) + 1));
    for (let first = 0; first < rows.length;) {
      const next = this.placeRun(rows, first);
      const last = rows[next - 1] as number;
      const pointer = cells.byteOffset + (rows[first] as number) * cellBytes + 8;
      const bytes = native.get_data_from_pointer(
        cells.buffer as ArrayBuffer,
        pointer,
        this.offset(last) + this.length(last),
      );
      const { buffer, byteOffset } = bytes;
      this.runs.push({
        bytes: bytes as Buffer,
        view: new DataView(buffer, byteOffset, bytes.length),
        buffer,
        byteOffset,
      });
      first = next;
    }
  }

  /** The rows with a long string, valid until the next call. It takes no branch on a row's length or presence, which mixed rows would mispredict. */
  private longRows(validity: Uint8Array | null): Int32Array {
    const { cells } = this;
    const rows = cells.byteLength / cellBytes;
    if (scratch.length < rows) scratch = new Int32Array(rows);
    const found = scratch;
    let count = 0;
    for (let row = 0; row < rows; row++) {
      const isPresent = validity === null ? 1 : ((validity[row >> 3] as number) >> (row & 7)) & 1;
      const length = (cells.getUint32(row * cellBytes, true) & -isPresent) >>> 0;
      if (length > this.longest) this.longest = length;
      found[count] = row;
      count += Number(length > inlineBytes);
    }
    return found.subarray(0, count);
  }

  /** Places the strings that follow on from that of `rows[first]` in memory. Returns the index after them. */
  private placeRun(rows: Int32Array, first: number): number {
    const { cells, places } = this;
    const run = this.runs.length;
    const low = cells.getUint32((rows[first] as number) * cellBytes + 8, true);
    const high = cells.getInt32((rows[first] as number) * cellBytes + 12, true);
    let index = first;
    for (let offset = 0; index < rows.length && offset < 2 ** 30; index++) {
      const row = rows[index] as number;
      const cell = row * cellBytes;
      if (cells.getUint32(cell + 8, true) !== low + offset || cells.getInt32(cell + 12, true) !== high) break;
      places[row * 2] = run;
      places[row * 2 + 1] = offset;
      offset += cells.getUint32(cell, true);
    }
    return index;
  }

  length(row: number): number {
    return this.cells.getUint32(row * cellBytes, true);
  }

  run(row: number): Run {
    return this.runs[this.places[row * 2] as number] as Run;
  }

  offset(row: number): number {
    return this.places[row * 2 + 1] as number;
  }

  /** A view of one value. It is too slow to call for every value. */
  bytes(row: number): Buffer {
    const length = this.length(row);
    if (length > inlineBytes) return this.run(row).bytes.subarray(this.offset(row), this.offset(row) + length);
    return Buffer.from(this.cells.buffer, this.cells.byteOffset + row * cellBytes + 4, length);
  }
}
