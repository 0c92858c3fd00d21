import { open, rename, type FileHandle } from 'node:fs/promises';
import pMap from 'p-map';
import type { Engine } from '../../engine/engine.js';
import { RedferryError } from '../../errors/error.js';
import type { ObjectStore } from '../../s3/object-store.js';
import { streamTo, writeAt } from '../../s3/write-at.js';
import { damagedFile } from '../../sources/files/file-errors.js';
import type { SourceFile } from '../../sources/files/file-format.js';
import { literal } from '../../sql/quote.js';
import { magic, type Chunk } from './footer.js';
import { chunkIds, elementIds, fileIds, groupIds, metaIds, physical } from './ids.js';
import { encodeStruct, Struct, structList, wire, type Fields } from './thrift.js';

/** Reading over a gap this small is quicker than another request. */
const maxGapBytes = 2 ** 18;
const requestBytes = 16 * 2 ** 20;
const requestsAtOnce = 8;

interface Span {
  start: number;
  end: number;
}

function spansOf(chunks: Chunk[]): (Span & { chunks: Chunk[] })[] {
  const spans: (Span & { chunks: Chunk[] })[] = [];
  for (const chunk of chunks.toSorted((a, b) => a.start - b.start)) {
    const last = spans.at(-1);
    if (last && chunk.start - last.end <= maxGapBytes) {
      last.end = Math.max(last.end, chunk.end);
      last.chunks.push(chunk);
    } else spans.push({ start: chunk.start, end: chunk.end, chunks: [chunk] });
  }
  return spans;
}

/** The chunk's entry in a footer, `shift` bytes on, without the indexes and bloom filters that stay behind. */
function moved({ meta, start }: Chunk, shift: number): Struct {
  const { dataPage, dictionaryPage, ...kept } = metaIds;
  const fields: Fields = {};
  for (const id of Object.values(kept)) fields[id] = meta.fields[id];
  fields[dataPage] = [wire.i64, Math.max(start, meta.int(dataPage) ?? 0) + shift];
  if (meta.int(dictionaryPage) === start) fields[dictionaryPage] = [wire.i64, start + shift];
  // DuckDB would skip rows by these, though those of floats pass over NaN and INT96 has no order.
  if ([physical.int96, physical.float, physical.double].includes(meta.int(metaIds.type) ?? -1)) {
    fields[metaIds.statistics] = undefined;
  }
  return new Struct({ [chunkIds.offset]: [wire.i64, 0], [chunkIds.meta]: [wire.struct, new Struct(fields)] });
}

/**
 * A Parquet file in the work folder, put together from column chunks of any number of files with one schema. DuckDB
 * then opens one file, which holds only what the job needs.
 */
export class LocalFile {
  private end = magic.length;
  private readonly rowGroups: { uri: string; order: number; rows: number; encoded: Buffer }[] = [];
  private path: string;
  rows = 0;

  constructor(private readonly engine: Engine) {
    this.path = engine.newPath('parquet');
  }

  private async write(work: (handle: FileHandle) => Promise<unknown>): Promise<void> {
    await (await open(this.path, 'a')).close();
    const handle = await open(this.path, 'r+');
    await work(handle).finally(() => handle.close());
  }

  /** Copies row groups of a file. `tail` is its last bytes, already at hand. Rows come out by rising `order`. */
  async add(
    { file, tail, order }: { file: SourceFile; tail: Buffer; order: number },
    groups: { rows: number; chunks: Chunk[] }[],
    store: ObjectStore,
  ): Promise<void> {
    const shifts = new Map<Chunk, number>();
    const requests: (Span & { to: number })[] = [];
    for (const span of spansOf(groups.flatMap((group) => group.chunks))) {
      const shift = this.end - span.start;
      this.end += span.end - span.start;
      for (const chunk of span.chunks) shifts.set(chunk, shift);
      for (let start = span.start; start < span.end; start += requestBytes) {
        requests.push({ start, end: Math.min(span.end, start + requestBytes), to: start + shift });
      }
    }
    for (const { rows, chunks } of groups) {
      const group = new Struct({
        [groupIds.chunks]: structList(chunks.map((chunk) => moved(chunk, shifts.get(chunk) as number))),
        [groupIds.bytes]: [wire.i64, chunks.reduce((sum, { meta }) => sum + (meta.int(metaIds.plainBytes) ?? 0), 0)],
        [groupIds.rows]: [wire.i64, rows],
      });
      this.rowGroups.push({ uri: file.uri, order, rows, encoded: encodeStruct(group) });
      this.rows += rows;
    }

    const tailStart = file.bytes - tail.length;
    const copy = async ({ start, end, to }: (typeof requests)[number], handle: FileHandle): Promise<void> => {
      if (start >= tailStart) writeAt(handle, tail.subarray(start - tailStart, end - tailStart), to);
      else await streamTo(handle, await store.open(file.uri, { etag: file.etag, range: [start, end] }), to);
    };
    await this.write((handle) => pMap(requests, (request) => copy(request, handle), { concurrency: requestsAtOnce }));
  }

  /**
   * Ends the file with a footer, and returns the table function that reads it. Each column is its schema elements, and
   * is named by its place: c0, c1 and so on. Another call replaces the footer. With `only`, it has the rows of that file.
   */
  async seal(columns: Struct[][], only?: string): Promise<string> {
    const groups = this.rowGroups.filter(({ uri }) => uri === (only ?? uri)).sort((a, b) => a.order - b.order);
    const named = (name: string): Fields => ({ [elementIds.name]: [wire.binary, Buffer.from(name)] });
    const root = new Struct({ ...named('schema'), [elementIds.children]: [wire.i32, columns.length] });
    const elements = columns.flatMap((column, index) =>
      column.map((element, depth) => (depth === 0 ? element.with(named(`c${index}`)) : element)),
    );
    const footer = encodeStruct(
      new Struct({
        [fileIds.version]: [wire.i32, 1],
        [fileIds.schema]: structList([root, ...elements]),
        [fileIds.rows]: [wire.i64, groups.reduce((sum, { rows }) => sum + rows, 0)],
        [fileIds.rowGroups]: structList(groups.map(({ encoded }) => encoded)),
      }),
    );
    const length = Buffer.alloc(4);
    length.writeUInt32LE(footer.length);
    await this.write(async (handle) => {
      writeAt(handle, magic, 0);
      await handle.truncate(writeAt(handle, Buffer.concat([footer, length, magic]), this.end));
    });
    // DuckDB may remember what it read under the old name.
    await rename(this.path, (this.path = this.engine.newPath('parquet')));
    return `read_parquet(${literal(this.path, 'duckdb')}, hive_partitioning = false)`;
  }

  /** Reads all of `table`, which `seal` gave. If DuckDB cannot, finds the file at fault and throws. */
  async verify(table: string, columns: Struct[][]): Promise<void> {
    const failureOf = (from: string): Promise<unknown> =>
      this.engine.run(`SELECT max(hash(t)) FROM ${from} t`).then(
        () => undefined,
        (error: unknown) => (error instanceof RedferryError && error.code === 'SqlError' ? error : undefined),
      );
    if (!(await failureOf(table))) return;
    for (const uri of new Set(this.rowGroups.map((group) => group.uri))) {
      const failure = await failureOf(await this.seal(columns, uri));
      if (failure) throw damagedFile(uri, 'a Parquet page cannot be decoded', failure);
    }
  }
}
