import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { partsOf } from '../../../lib/targets/files/join-objects.js';
import { outputsOf } from '../../../lib/targets/files/parts.js';
import { fileTarget } from '../../../lib/targets/files/target.js';
import { copyTypes, decodeAvro, sampleRows, scale, useWriting } from '../../formats/write/support.js';

const context = useWriting();

/** The files that one worker's rows would become, by folder. */
async function write(sql, given) {
  const rows = await context.relation(sql);
  const options = fileTarget.validate({ path: 's3://lake/out/', ...given }, 'target');
  const { plan } = await fileTarget.plan({ options, columns: rows.columns }, { note() {} });
  const { part } = await fileTarget.write(plan, rows, { ...context, folder: 's3://temp/', split: 0, attempt: 'a' });
  const joined = ({ pieces }) => Buffer.concat(pieces.map(({ url }) => context.objects.get(url)));
  return Object.fromEntries(outputsOf(plan, [part]).map((output) => [output.folder, joined(output)]));
}

const text = async (sql, options) => (await write(sql, options))[''].toString();

async function readParquet(bytes, list = '*') {
  const path = context.engine.newPath('parquet');
  writeFileSync(path, bytes);
  return context.engine.rows(`SELECT ${list} FROM '${path}'`);
}

const nested = `SELECT [1.10, NULL]::DECIMAL(20,2)[] AS list, {'a b': true, big: 12345678901234567890123::HUGEINT, none: NULL::INT[]} AS record,
  MAP {DATE '2024-01-31': ['long enough to live apart', NULL], DATE '2024-02-01': []} AS map, [1, 2]::TINYINT[2] AS fixed, row(1, 'x') AS pair`;

const rare = `SELECT 9007199254740993::HUGEINT AS huge, 200::UTINYINT AS tiny, TIME '01:02:03.5' AS time, TIMETZ '01:00:00+02' AS zoned,
  '\\x00\\xFF'::BLOB AS bytes, TIMESTAMP_NS '2024-01-31 00:00:00.000000001' AS nanos, 'a'::ENUM('a') AS choice, ('{"n":' || chr(10) || '1.10}')::JSON AS json`;

describe('Avro', () => {
  it.each(Array.from({ length: scale }, (_, seed) => seed))(
    'holds every type exactly, alone and in lists (seed %i)',
    async (seed) => {
      const { rows, sql } = sampleRows(copyTypes, seed, 200);
      const file = (await write(`SELECT *, [COLUMNS(*), NULL] AS "list_\\0" FROM (${sql})`, { format: 'avro' }))[''];
      const decoded = await decodeAvro(file);
      const plain = (value, index) => {
        const { type } = copyTypes[index];
        if (value === null || !type.startsWith('DECIMAL'))
          return value !== null && /^(SMALLINT|INTEGER)/.test(type) ? BigInt(value) : value;
        return BigInt.asIntN(value.length * 8, BigInt(`0x${value.toString('hex')}`));
      };
      const values = decoded.rows.map(Object.values);
      expect(values.map((row) => row.slice(0, copyTypes.length).map(plain))).toEqual(rows);
      expect(values.map((row) => row.slice(copyTypes.length).map(([first], index) => plain(first, index)))).toEqual(
        rows,
      );
      expect(decoded.schema.fields.slice(12, 16).map(({ type }) => type[1])).toEqual([
        { type: 'bytes', logicalType: 'decimal', precision: 38, scale: 37 },
        { type: 'int', logicalType: 'date' },
        { type: 'long', logicalType: 'local-timestamp-micros' },
        { type: 'long', logicalType: 'timestamp-micros' },
      ]);
    },
  );

  it('writes nested values as its own', async () => {
    const { rows } = await decodeAvro((await write(nested, { format: 'avro', compression: 'deflate' }))['']);
    expect(rows).toMatchObject([
      {
        list: [Buffer.from([110]), null],
        record: { a_b: true, big: Buffer.from('029d42b64e76714244cb', 'hex'), none: null },
        map: { '2024-01-31': ['long enough to live apart', null], '2024-02-01': [] },
        fixed: [1, 2],
        pair: { _1: 1, _2: 'x' },
      },
    ]);
  });

  it('keeps nested values in their rows where a wide chunk goes in slices', async () => {
    const filler = Array.from({ length: 60 }, (_, n) => `true AS c${n}`);
    const sql = `SELECT CASE WHEN i % 3 > 0 THEN {id: nullif(i % 5, 0)::INT, tags: ['a tag that is long ' || i, NULL]} END AS record, ${filler} FROM range(2100) t(i)`;
    const { rows } = await decodeAvro((await write(sql, { format: 'avro' }))['']);
    expect(rows.map(({ record }) => record)).toEqual(
      Array.from({ length: 2100 }, (_, i) =>
        i % 3 ? { id: i % 5 || null, tags: [`a tag that is long ${i}`, null] } : null,
      ),
    );
  });

  it('copies bytes that spell a NaN, at any place in a value', async () => {
    const values = ['010000000000f07f', '010000000000f4ff', '0000000000000080'].flatMap((word) =>
      Array.from({ length: 9 }, (_, before) => '00'.repeat(before) + word.repeat(3)),
    );
    const { rows } = await decodeAvro(
      (await write(`SELECT unhex(unnest([${values.map((hex) => `'${hex}'`)}])) AS b`, { format: 'avro' }))[''],
    );
    expect(rows.map(({ b }) => b.toString('hex'))).toEqual(values);
  });

  it('carries the types that Redshift lacks', async () => {
    const { rows } = await decodeAvro((await write(rare, { format: 'avro', compression: 'none' }))['']);
    expect(Object.values(rows[0])).toEqual([
      Buffer.from('20000000000001', 'hex'),
      200,
      3723500000n,
      '23:00:00+00',
      Buffer.from([0, 255]),
      1706659200000000001n,
      'a',
      '{"n":\n1.10}',
    ]);
  });

  it('makes names legal without letting two meet', async () => {
    const { schema } = await decodeAvro(
      (await write('SELECT 1 AS "a b", 2 AS a_b, 3 AS "1é"', { format: 'avro' }))[''],
    );
    expect(schema.fields.map(({ name, doc }) => [name, doc])).toEqual([
      ['a_b_2', 'a b'],
      ['a_b', undefined],
      ['_1_', '1é'],
    ]);
  });

  it.each(["'infinity'::DATE", "['-infinity'::TIMESTAMP]", "'infinity'::TIMESTAMPTZ"])('refuses %s', async (value) => {
    await expect(write(`SELECT ${value} AS due`, { format: 'avro' })).rejects.toThrow(/"due" holds an infinite date/);
  });
});

describe('Parquet', () => {
  it('keeps sums, zones and nanoseconds exact', async () => {
    expect(await readParquet((await write(rare, { format: 'parquet' }))[''], 'huge, zoned, nanos')).toEqual([
      { huge: '9007199254740993', zoned: '23:00:00+00', nanos: '2024-01-31 00:00:00.000000001' },
    ]);
    expect(await readParquet((await write(nested, { format: 'parquet' }))[''], 'record.big')).toEqual([
      { big: '12345678901234567890123' },
    ]);
  });
});

describe('text', () => {
  it('JSON keeps every digit, on one line', async () => {
    expect(await text(nested, { format: 'json' })).toBe(
      '{"list":[1.10,null],"record":{"a b":true,"big":12345678901234567890123,"none":null},"map":{"2024-01-31":["long enough to live apart",null],"2024-02-01":[]},"fixed":[1,2],"pair":{"_1":1,"_2":"x"}}\n',
    );
    expect(
      await text(`SELECT *, 'nan'::DOUBLE AS "n""", 0.5::DECIMAL(1,1) AS half FROM (${rare})`, { format: 'json' }),
    ).toBe(
      '{"huge":9007199254740993,"tiny":200,"time":"01:02:03.5","zoned":"23:00:00+00","bytes":"00ff","nanos":"2024-01-31 00:00:00.000000001","choice":"a","json":{"n": 1.10},"n\\"":"NaN","half":0.5}\n',
    );
  });

  const cells = `SELECT '' AS "a,b", NULL AS "=x", 'say "hi"' AS c, ' x' AS d, '=1+1' AS e, -1.50 AS f, -2e0 AS g, [1.0] AS h, 'a' || chr(13) AS i`;

  it('CSV is exact, and keeps NULL apart from the empty string', async () => {
    expect(await text(cells, { format: 'csv' })).toBe(
      '"a,b",=x,c,d,e,f,g,h,i\n"",,"say ""hi"""," x",=1+1,-1.50,-2.0,[1.0],"a\r"\n',
    );
  });

  it('spreadsheet_safe guards text and names, but not numbers', async () => {
    expect(await text(cells, { format: 'csv', spreadsheet_safe: true, delimiter: '§' })).toBe(
      `a,b§'=x§c§d§e§f§g§h§i\n""§§"say ""hi"""§" x"§'=1+1§-1.50§-2.0§[1.0]§"a\r"\n`,
    );
  });

  it('takes the format, the delimiter and gzip from the path', async () => {
    const files = await write('SELECT 1 AS a, 2 AS b', { path: 's3://lake/all.TSV.gz', single_file: true });
    expect(gunzipSync(files['']).toString()).toBe('a\tb\n1\t2\n');
  });
});

it('no rows make a file that holds the schema', async () => {
  const none = 'SELECT 1 AS a WHERE false';
  expect(await text(none, { format: 'csv' })).toBe('a\n');
  expect(await decodeAvro((await write(none, { format: 'avro' }))[''])).toMatchObject({
    rows: [],
    schema: { fields: [{ name: 'a' }] },
  });
  expect(await readParquet((await write(none, { format: 'parquet' }))[''], 'count(a) AS n')).toEqual([{ n: '0' }]);
  expect(await write(`SELECT *, 2 AS b FROM (${none})`, { format: 'csv', partition_by: 'b' })).toEqual({});
});

it('partition_by escapes folders, and keeps the order within each', async () => {
  const sql = `SELECT i AS rowid, (['../x', NULL, 'A' , 'a'][i % 4 + 1]) COLLATE NOCASE AS "k/" FROM range(8) t(i) ORDER BY i DESC`;
  const files = await write(sql, { format: 'csv', header: false, partition_by: 'K/' });
  expect(Object.fromEntries(Object.entries(files).map(([folder, bytes]) => [folder, String(bytes)]))).toEqual({
    'k%2F=..%2Fx/': '4\n0\n',
    'k%2F=__HIVE_DEFAULT_PARTITION__/': '5\n1\n',
    'k%2F=A/': '6\n2\n',
    'k%2F=a/': '7\n3\n',
  });
});

it.each([
  [{ path: 's3://lake', format: 'csv', mode: 'overwrite' }, /root of a bucket/],
  [{ path: 's3://lake/a//', format: 'csv' }, /empty, "\." or "\.\." folder/],
  [{ path: 's3://lake/a/..', format: 'csv' }, /empty, "\." or "\.\." folder/],
  [{ path: 's3://lake/*.csv' }, /holds a \*/],
  [{ path: 'out.csv' }, /not in S3/],
  [{}, /format is needed/],
  [{ path: 's3://lake/a.csv', single_file: true, mode: 'append' }, /End the path with a slash/],
  [{ path: 's3://lake/a.csv.zst' }, /ends in \.zst/],
  [{ format: 'csv', compression: 'snappy' }, /one of none, gzip/],
  [{ format: 'csv', delimiter: '.' }, /delimiter must be one character/],
  [{ format: 'csv', delimiter: ';', sep: '|' }, /they differ/],
  [{ format: 'json', spreadsheet_safe: true }, /is for csv/],
  [{ format: 'csv', partition_by: 'dya' }, /"dya".*day/],
  [{ format: 'csv', partition_by: ['id', 'day', 'long'] }, /every column/],
  [{ format: 'csv', partition_by: 'long' }, /"long".*255 bytes/],
  [{ format: 'csv', partition_by: 'id' }, /more than 10,000 folders/],
])('refuses %j', async (options, message) => {
  await expect(
    write("SELECT i AS id, 1 AS day, repeat('x', 300) AS long FROM range(10001) t(i)", options),
  ).rejects.toThrow(message);
});

it('cuts any pieces into parts that S3 accepts', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(70), { maxLength: 20 }), (sizes) => {
      const parts = partsOf(
        sizes.map((bytes, url) => ({ url, bytes })),
        { smallestPart: 10, largestPart: 25 },
      );
      const spell = ({ url, range: [start, end] }) =>
        Array.from({ length: end - start }, (_, at) => `${url}:${start + at}`);
      const contents = parts.map((ranges) => ranges.flatMap(spell));
      expect(contents.flat()).toEqual(sizes.flatMap((bytes, url) => spell({ url, range: [0, bytes] })));
      expect(contents.every(({ length }, at) => length <= 25 && (length >= 10 || at === parts.length - 1))).toBe(true);
    }),
    { seed: 1, numRuns: 200 * scale },
  );
});
