import { RedferryError } from '../../errors/error.js';
import { rowValue } from '../../errors/row-values.js';
import type { Column } from '../../types/column.js';
import type { Chunk } from './chunks.js';
import { dayOfTimestamp, firstDay, lastDay } from './digits.js';
import { cellBytes, inlineBytes } from './strings.js';
import type { Vector } from './vector.js';

/** COPY takes 4 MB in a row and in an Avro block. This leaves room for a block's frame and for snappy's. */
const maxRowBytes = 4_000_000;
/** The most that a value other than text takes in any format, or that text takes beside its own bytes. */
const overheadBytes = 44;

const isText = ({ type }: Column): boolean => type.kind === 'varchar' || type.kind === 'char';

/** For each length of an inline string, the bytes of a cell that are not the string's. */
const padding = new Int32Array(
  Uint8Array.from({ length: (inlineBytes + 1) * inlineBytes }, (_, at) =>
    at % inlineBytes < Math.floor(at / inlineBytes) ? 0 : 0xff,
  ).buffer,
);

function holdsNul(vector: Vector): boolean {
  const { cells, runs } = vector.text();
  return holdsInlineNul(vector, cells) || runs.some(({ bytes }) => bytes.includes(0));
}

/** Subtracting 1 from each byte borrows only where one is zero. */
const zerosIn = (word: number): number => (word - 0x01010101) & ~word & 0x80808080;

function holdsInlineNul(vector: Vector, cells: DataView): boolean {
  for (let row = 0; row < vector.rows; row++) {
    const cell = row * cellBytes;
    const length = cells.getUint32(cell, true);
    if (length > inlineBytes) continue;
    const mask = length * 3;
    const zeros =
      zerosIn(cells.getInt32(cell + 4, true) | (padding[mask] as number)) |
      zerosIn(cells.getInt32(cell + 8, true) | (padding[mask + 1] as number)) |
      zerosIn(cells.getInt32(cell + 12, true) | (padding[mask + 2] as number));
    if (zeros !== 0 && vector.has(row)) return true;
  }
  return false;
}

function holdsText(vector: Vector, text: Buffer): boolean {
  const strings = vector.text();
  for (let row = 0; row < vector.rows; row++) {
    if (strings.length(row) === text.length && vector.has(row) && strings.bytes(row).equals(text)) return true;
  }
  return false;
}

function holdsFarDate(vector: Vector, isDate: boolean): boolean {
  const data = vector.data(isDate ? 4 : 8);
  for (let row = 0; row < vector.rows; row++) {
    const day = isDate
      ? data.getInt32(row * 4, true)
      : dayOfTimestamp(data.getInt32(row * 8, true), data.getInt32(row * 8 + 4, true));
    if ((day < firstDay || day > lastDay) && vector.has(row)) return true;
  }
  return false;
}

/** COPY counts each `|` twice. */
function countedBytes(text: Buffer): number {
  let bytes = text.length;
  for (let at = 0; at < text.length; at++) if (text[at] === 0x7c) bytes++;
  return bytes;
}

/** Refuses what COPY would refuse or load wrongly, and notes what the load needs to know of each column. */
export class CopyChecks {
  readonly widths: number[];
  readonly nulls: boolean[];

  /** `nullMarker` is given where the format has one. */
  constructor(
    private readonly columns: Column[],
    private readonly nullMarker?: string,
  ) {
    this.widths = columns.map(() => 0);
    this.nulls = columns.map(() => false);
  }

  async *watch(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
    for await (const chunk of chunks) {
      this.check(chunk);
      yield chunk;
    }
  }

  check(chunk: Chunk): void {
    let widestRow = this.columns.length * overheadBytes;
    this.columns.forEach((column, index) => {
      const vector = chunk.vectors[index] as Vector;
      const { kind } = column.type;
      this.nulls[index] ||= vector.hasNull();
      if (isText(column)) {
        this.checkText(column, vector);
        this.widths[index] = Math.max(this.widths[index] as number, vector.text().longest);
        widestRow += 2 * vector.text().longest;
      } else if (/^(date|timestamp)/.test(kind) && holdsFarDate(vector, kind === 'date')) {
        throw new RedferryError(
          'ValueDoesNotFit',
          `Column "${column.name}" holds a date outside the years 1 to 9999, which COPY cannot read. Change it or make it NULL in the SQL.`,
        );
      }
    });
    if (widestRow > maxRowBytes) for (let row = 0; row < chunk.rows; row++) this.checkRow(chunk, row);
  }

  private checkText({ name }: Column, vector: Vector): void {
    if (holdsNul(vector)) {
      throw new RedferryError(
        'ValueDoesNotFit',
        `Column "${name}" holds a NUL character, which COPY may take for the end of the value. Remove it in the SQL, with replace(…, chr(0), '').`,
      );
    }
    if (this.nullMarker !== undefined && holdsText(vector, Buffer.from(this.nullMarker))) {
      throw new RedferryError(
        'ValueDoesNotFit',
        `Column "${name}" holds the text ${rowValue(this.nullMarker)}, which would load as NULL. Set another csvnullstring, or tempformat: AVRO.`,
      );
    }
  }

  private checkRow({ vectors }: Chunk, row: number): void {
    const sizes = this.columns.map((column, index) => {
      const vector = vectors[index] as Vector;
      return overheadBytes + (isText(column) && vector.has(row) ? countedBytes(vector.text().bytes(row)) : 0);
    });
    const bytes = sizes.reduce((sum, size) => sum + size);
    if (bytes <= maxRowBytes) return;
    throw new RedferryError(
      'ValueTooLong',
      `A row takes about ${bytes} bytes, and COPY reads at most 4 MB. Its longest value is in column "${this.columns[sizes.indexOf(Math.max(...sizes))]?.name}". Shorten it in the SQL, or load fewer columns.`,
    );
  }
}
