import type { Engine } from '../../engine/engine.js';
import { RedferryError } from '../../errors/error.js';
import { Vector } from './vector.js';

/** Up to 2,048 rows, as DuckDB holds them. It is valid until the next chunk is asked for. */
export interface Chunk {
  rows: number;
  vectors: Vector[];
}

/** A wide table's rows go in slices of about this many values, so that the copies of their strings stay in the cache. */
const chunkValues = 2 ** 15;

/** Streams a query's result. It ends only where the query ended well. */
export async function* chunksOf(engine: Engine, sql: string): AsyncGenerator<Chunk> {
  const { default: bindings } = await import('@duckdb/node-bindings');
  const result = await engine.guard(() => engine.connection.stream(sql));
  for (;;) {
    const fetched = await engine.guard(() => result.fetchChunk());
    const rows = fetched?.rowCount ?? 0;
    if (!fetched || rows === 0) break;
    const vectors = Array.from(
      { length: fetched.columnCount },
      (_, column) => new Vector(bindings, bindings.data_chunk_get_vector(fetched.chunk, column), rows),
    );
    const step = 8 * Math.ceil(chunkValues / vectors.length / 8);
    for (let start = 0; start < rows; start += step) {
      const count = Math.min(step, rows - start);
      yield { rows: count, vectors: vectors.map((vector) => vector.slice(start, count)) };
    }
    // Frees the strings now. The garbage collector cannot see their size, and would leave them for long.
    fetched.reset();
  }
  // A stream that fails just ends. The return type is the only sign, and the bindings give no way to the message.
  if (result.returnType === bindings.ResultType.INVALID) await failAgain(engine, sql);
}

async function failAgain(engine: Engine, sql: string): Promise<never> {
  await engine.run(`SELECT max(hash(COLUMNS(*))) FROM (${sql})`);
  throw new RedferryError('Transient', 'The SQL failed partway through its rows, but not when it was tried again.');
}
