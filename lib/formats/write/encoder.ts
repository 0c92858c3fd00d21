import type { Chunk } from './chunks.js';
import type { Field } from './fields.js';
import { Output, valueBytes } from './output.js';
import { rowWriter, type Progress, type RowWriter, type Statements } from './row-writer.js';

/** Whole rows in a file's format. A file is its header and any number of blocks. */
export interface Block {
  /** Its bytes. Joining them here would copy each once more. */
  pieces: Uint8Array[];
  bytes: number;
  rows: number;
}

/** A format that is written row by row. */
export interface RowFormat {
  header: Uint8Array;
  fields: Field[];
  statements: Statements;
  /** Compresses and frames some rows. It may not keep `bytes`. */
  seal(bytes: Buffer, rows: number): Uint8Array[];
}

/** Small enough for a processor's cache, and far below COPY's 4 MB. Only a block of one row is larger. */
const blockBytes = 2 ** 18;

/** Turns chunks into blocks. */
export class Encoder {
  private readonly out: Output;
  private readonly writeRows: RowWriter;
  private readonly progress: Progress = { row: 0, at: 0, lastRowAt: 0 };
  /** How many the output holds. */
  private rows = 0;

  constructor(private readonly format: RowFormat) {
    this.out = new Output(valueBytes * (format.fields.length + 1));
    this.writeRows = rowWriter(format.fields, format.statements);
  }

  /** Gives each block as it fills. */
  *encode({ rows: end, vectors }: Chunk): Generator<Block> {
    const { out, progress } = this;
    const { fields } = this.format;
    fields.forEach((field, column) => field.bind(vectors[column]!));
    for (progress.row = 0; progress.row < end;) {
      const start = progress.row;
      this.writeRows(progress, { out, fields, vectors, end, limit: blockBytes });
      this.rows += progress.row - start;
      if (progress.at > blockBytes && this.rows > 1) yield this.take(progress.lastRowAt, this.rows - 1);
      if (progress.at > blockBytes) yield* this.flush();
    }
  }

  *flush(): Generator<Block> {
    if (this.rows > 0) yield this.take(this.progress.at, this.rows);
  }

  private take(length: number, rows: number): Block {
    const { out, progress } = this;
    const pieces = this.format.seal(out.bytes.subarray(0, length), rows);
    out.bytes.copyWithin(0, length, progress.at);
    progress.at -= length;
    this.rows -= rows;
    return { pieces, bytes: pieces.reduce((sum, piece) => sum + piece.length, 0), rows };
  }
}

export async function* blocksOf(format: RowFormat, chunks: AsyncIterable<Chunk>): AsyncGenerator<Block> {
  const encoder = new Encoder(format);
  for await (const chunk of chunks) yield* encoder.encode(chunk);
  yield* encoder.flush();
}
