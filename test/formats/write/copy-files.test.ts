import { writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { raiseSql } from '../../../lib/engine/errors.js';
import { writeCopyFiles } from '../../../lib/formats/write/copy-files.js';
import { uploadBlocks } from '../../../lib/formats/write/upload-blocks.js';
import { copyTypes, decimalText, decodeAvro, sampleRows, scale, useWriting } from './support.js';

const context = useWriting();
const formats = ['AVRO', 'CSV', 'CSV GZIP', 'PARQUET'];

async function write(sql, format = 'AVRO') {
  const request = { rows: await context.relation(sql), format, nullMarker: '@NULL@', prefix: 's3://temp/a-' };
  const result = await writeCopyFiles(request, context);
  return { ...result, bytes: context.objects.get(result.files[0]?.url) };
}

function timestampText(micros) {
  const fraction = ((micros % 1000000n) + 1000000n) % 1000000n;
  const whole = new Date(Number((micros - fraction) / 1000n)).toISOString().slice(0, 19).replace('T', ' ');
  return whole + `.${String(fraction).padStart(6, '0')}`.replace(/\.?0*$/, '');
}

function avroValue(value, { type }) {
  if (value === null) return null;
  if (type === 'SMALLINT' || type === 'INTEGER') return Number(value);
  if (type.startsWith('DECIMAL')) return decimalText(value, Number(/,(\d+)/.exec(type)[1]));
  if (type === 'DATE') return new Date(value * 864e5).toISOString().slice(0, 10);
  if (type.startsWith('TIMESTAMP')) return timestampText(value) + (type.endsWith('TZ') ? '+00' : '');
  return value;
}

describe('files for COPY', () => {
  it.each(Array.from({ length: 2 * scale }, (_, seed) => seed))('avsc decodes every type (seed %i)', async (seed) => {
    const { rows, sql } = sampleRows(copyTypes, seed, 250);
    const written = await write(sql);
    const decoded = await decodeAvro(written.bytes);
    expect(decoded.rows.map(Object.values)).toEqual(rows.map((row) => row.map((v, i) => avroValue(v, copyTypes[i]))));
    expect(decoded.schema.fields[3]).toEqual({ name: 'v3', type: ['null', 'long'], default: null });
    expect(written.widths.at(-1)).toBe(Math.max(...rows.map((row) => Buffer.byteLength(row.at(-1) ?? ''))));
    expect(written.files).toEqual([{ url: 's3://temp/a-0000.avro', rows: 250, bytes: written.bytes.length }]);
  });

  it('writes many columns, which share a loop', async () => {
    const types = copyTypes.flatMap((type) => Array(9).fill(type));
    const { rows, sql } = sampleRows(types, 3, 10);
    const decoded = await decodeAvro((await write(sql)).bytes);
    expect(decoded.rows.map(Object.values)).toEqual(rows.map((row) => row.map((v, i) => avroValue(v, types[i]))));
    const { bytes } = await write(
      `SELECT ${Array(10)
        .fill([1, 'NULL::INT', "'a,'"])
        .flat()
        .map((v, i) => `${v} AS c${i}`)}`,
      'CSV',
    );
    expect(bytes.toString()).toBe(`${Array(10).fill('1,@NULL@,"a,"')}\n`);
  });

  it('keeps values and NULLs in their rows where a wide chunk goes in slices', async () => {
    const value = (row, n) => ((row + n) % 7 === 0 ? null : n % 2 ? row * n : `${'x'.repeat((row * n) % 20)}${row}`);
    const cell = (n) => (n % 2 ? `(i * ${n})::INT` : `repeat('x', (i * ${n}) % 20) || i`);
    const columns = Array.from({ length: 70 }, (_, n) => `CASE WHEN (i + ${n}) % 7 > 0 THEN ${cell(n)} END AS c${n}`);
    const { rows } = await decodeAvro((await write(`SELECT ${columns} FROM range(2500) t(i)`)).bytes);
    const wanted = Array.from({ length: 2500 }, (_, row) => columns.map((_, n) => value(row, n)));
    expect(rows.map((row) => JSON.stringify(Object.values(row)))).toEqual(wanted.map((row) => JSON.stringify(row)));
  });

  it.each(formats.slice(1))('%s reads back as the same rows', async (format) => {
    const { sql } = sampleRows(copyTypes, 7, 100);
    const { bytes, widths } = await write(sql, format);
    const path = context.engine.newPath('data');
    writeFileSync(path, format === 'CSV GZIP' ? gunzipSync(bytes) : bytes);
    const columns = copyTypes.map(({ type }, index) => `v${index}: '${type}'`);
    const read =
      format === 'PARQUET'
        ? `read_parquet('${path}')`
        : `read_csv('${path}', auto_detect = false, new_line = '\\n', escape = '"', nullstr = '@NULL@', columns = {${columns}})`;
    expect(await context.engine.rows(`FROM ${read}`)).toEqual(await context.engine.rows(sql));
    expect(widths).toEqual((await write(sql)).widths);
  });

  it('keeps order across chunks and blocks, and formats each day of two centuries as DuckDB does', async () => {
    const { bytes, nulls } = await write(`
      SELECT i::INT AS i, DATE '1895-01-01' + i::INT AS day, day::VARCHAR AS text, nullif(repeat('é', i % 70), '') AS long
      FROM range(77000) t(i)`);
    const { rows, blocks } = await decodeAvro(bytes);
    expect(rows).toHaveLength(77000);
    expect(
      rows.find((row, i) => row.i !== i || row.day !== row.text || row.long !== ('é'.repeat(i % 70) || null)),
    ).toBe(undefined);
    expect(blocks.length).toBeGreaterThan(10);
    expect(nulls).toEqual([false, false, false, true]);
  });

  it('copies text of every length, by words and natively', async () => {
    const text = Array.from({ length: 600 }, (_, n) => String.fromCharCode(40 + (n % 83))).join('');
    const { rows } = await decodeAvro((await write(`SELECT left('${text}', i) AS s FROM range(601) t(i)`)).bytes);
    expect(rows.map(({ s }) => s)).toEqual(Array.from({ length: 601 }, (_, length) => text.slice(0, length)));
  });

  it('gives a very long row a block of its own', async () => {
    const { bytes } = await write(`SELECT repeat('x', CASE i WHEN 1 THEN 3990000 ELSE 200000 END) FROM range(3) t(i)`);
    expect((await decodeAvro(bytes)).blocks).toEqual([200004, 3990005, 200004]);
  });

  it.each(formats)('%s lists no file for no rows', async (format) => {
    expect(await write('SELECT 1 AS a WHERE false', format)).toMatchObject({ rows: 0, files: [] });
  });

  it.each([
    [`'a' || chr(0)`, formats, /"odd" holds a NUL/],
    [`repeat('a', 40) || chr(0)`, formats, /"odd" holds a NUL/],
    [`'@NULL@'`, ['CSV', 'CSV GZIP'], /"odd" holds the text «@NULL@»/],
    [`DATE '10000-01-01'`, formats, /"odd" holds a date outside/],
    [`TIMESTAMP '0001-01-01' - INTERVAL 1 MICROSECOND`, formats, /"odd" holds a date outside/],
    [`'infinity'::TIMESTAMPTZ`, formats, /"odd" holds a date outside/],
    [`repeat('|', 2100000)`, formats, /at most 4 MB.*"odd"/],
  ])('refuses %s by its column', async (value, where, message) => {
    for (const format of where) await expect(write(`SELECT 1 AS a, ${value} AS odd`, format)).rejects.toThrow(message);
  });

  it('fails with the cause where the query fails after its first rows', async () => {
    const sql = `SELECT CASE WHEN i = 400000 THEN ${raiseSql('BadRow', 'Late.')} ELSE i END AS i FROM range(500000) t(i)`;
    await expect(write(sql)).rejects.toMatchObject({ code: 'BadRow', message: 'Late.' });
  });

  it.each([
    [24, [100, 124]],
    [25, [100, 100, 25]],
  ])('leaves no sliver of a file: %i bytes over', async (over, sizes) => {
    async function* blocks() {
      for (let n = 0; n < 200 + over; n++) yield { pieces: [Buffer.alloc(1)], bytes: 1, rows: 1 };
    }
    const series = { header: Buffer.alloc(0), urlOf: String, fileBytes: 100 };
    expect((await uploadBlocks(context.store, blocks(), series)).map((file) => file.bytes)).toEqual(sizes);
  });

  it.each(['0', '2'])('fails where the upload of file %s fails after its last block', async (failing) => {
    async function* blocks() {
      for (let n = 0; n < 3; n++) yield { pieces: [Buffer.alloc(100)], bytes: 100, rows: 1 };
    }
    async function upload(url, body) {
      const bytes = await context.store.upload(url, body);
      if (url === failing) throw new Error('refused');
      return bytes;
    }
    const series = { header: Buffer.alloc(0), urlOf: String, fileBytes: 100 };
    await expect(uploadBlocks({ upload }, blocks(), series)).rejects.toThrow('refused');
  });
});
