import avro from 'avsc';
import fc from 'fast-check';
import { tmpdir } from 'node:os';
import { Readable } from 'node:stream';
import { crc32, inflateRawSync } from 'node:zlib';
import { uncompressSync } from 'snappy';
import { afterAll, beforeAll } from 'vitest';
import { Engine } from '../../../lib/engine/engine.js';

export const scale = Number(process.env.REDFERRY_TEST_SCALE ?? 1);

/** An engine, and a store that keeps its uploads in `objects`. */
export function useWriting() {
  const objects = new Map();
  const store = {
    async upload(url, body) {
      objects.set(url, Buffer.concat(await Readable.from(body).toArray()));
      return objects.get(url).length;
    },
  };
  const context = { engine: undefined, store, objects };
  beforeAll(async () => void (context.engine = await Engine.open({ scratchDir: tmpdir(), memoryMb: 1024 })));
  afterAll(() => context.engine.close());
  context.relation = async (sql) => ({ sql, columns: await context.engine.describe(sql) });
  return context;
}

const exactLong = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: () => Buffer.alloc(8),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint',
  compare: (a, b) => Number(a - b),
});

/** Decodes a file with avsc, checking each block's checksum. `blocks` are their sizes before compression. */
export async function decodeAvro(bytes) {
  const blocks = [];
  let schema;
  const decoder = new avro.streams.BlockDecoder({
    parseHook: (parsed) =>
      avro.Type.forSchema((schema = structuredClone(parsed)), {
        registry: { long: exactLong },
        typeHook: (type) => (type?.type === 'long' ? exactLong : undefined),
      }),
    codecs: {
      null: (block, done) => done(null, block),
      deflate: (block, done) => done(null, inflateRawSync(block)),
      snappy(block, done) {
        const plain = uncompressSync(block.subarray(0, -4));
        blocks.push(plain.length);
        done(crc32(plain) === block.readUInt32BE(block.length - 4) ? null : new Error('bad checksum'), plain);
      },
    },
  });
  const rows = await Readable.from([bytes]).pipe(decoder).toArray();
  return { schema, blocks, rows };
}

const integer = (type, bits) => ({
  type,
  values: fc.bigInt({ min: -(2n ** (bits - 1n)), max: 2n ** (bits - 1n) - 1n }),
  sql: (value) => `'${value}'`,
});

const decimal = (precision, places) => ({
  type: `DECIMAL(${precision},${places})`,
  values: fc.oneof(
    fc.bigInt({ min: 1n - 10n ** BigInt(precision), max: 10n ** BigInt(precision) - 1n }),
    fc.bigInt({ min: -(2n ** 33n), max: 2n ** 33n }).map((value) => value % 10n ** BigInt(precision)),
  ),
  sql: (value) => `'${decimalText(value, places)}'`,
});

export function decimalText(value, places) {
  const digits = String(value < 0n ? -value : value).padStart(places + 1, '0');
  return `${value < 0n ? '-' : ''}${digits.slice(0, digits.length - places)}${places ? `.${digits.slice(-places)}` : ''}`;
}

const micros = fc.oneof(
  fc.bigInt({ min: -62135596800000000n, max: 253402300799999999n }),
  fc.bigInt({ min: -62135596800n, max: 253402300799n }).map((seconds) => seconds * 1000000n),
);
const timestamp = (type) => ({ type, values: micros, sql: (value) => `make_timestamp(${value})` });
const float = (type, values) => ({ type, values, sql: (value) => `'${Object.is(value, -0) ? '-0.0' : value}'` });

/** Every type that COPY's files hold: its values, and a value's SQL. */
export const copyTypes = [
  { type: 'BOOLEAN', values: fc.boolean(), sql: String },
  integer('SMALLINT', 16n),
  integer('INTEGER', 32n),
  integer('BIGINT', 64n),
  float('FLOAT', fc.float()),
  float('DOUBLE', fc.double()),
  ...[
    [4, 4],
    [9, 2],
    [10, 0],
    [18, 6],
    [19, 12],
    [38, 0],
    [38, 37],
  ].map(([p, s]) => decimal(p, s)),
  { type: 'DATE', values: fc.integer({ min: -719162, max: 2932896 }), sql: (days) => `DATE '1970-01-01' + ${days}` },
  timestamp('TIMESTAMP'),
  timestamp('TIMESTAMPTZ'),
  {
    type: 'VARCHAR',
    values: fc
      .oneof(
        fc.string({ unit: 'binary', maxLength: 60, size: 'max' }),
        fc.string({ maxLength: 16 }),
        fc.string({ unit: fc.constantFrom(...'",\r\n a\\') }),
      )
      .map((text) => text.replaceAll('\0', '')),
    sql: (text) => `decode(unhex('${Buffer.from(text).toString('hex')}'))`,
  },
];

/** Seeded rows of `types`, with NULLs, and a SELECT that gives them in order. */
export function sampleRows(types, seed, count) {
  const row = fc.tuple(...types.map(({ values }) => fc.option(values)));
  const rows = fc.sample(row, { seed, numRuns: count });
  const cell = (value, { type, sql }) => `CAST(${value === null ? 'NULL' : sql(value)} AS ${type})`;
  const list = rows.map((values) => `(${values.map((value, index) => cell(value, types[index]))})`);
  return { rows, sql: `SELECT * FROM (VALUES ${list}) AS t(${types.map((_, index) => `v${index}`)})` };
}
