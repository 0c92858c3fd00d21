import { randomBytes } from 'node:crypto';
import { crc32, deflateRawSync } from 'node:zlib';
import { recordSchema, type AvroType } from './avro-fields.js';
import type { RowFormat } from './encoder.js';
import { Output } from './output.js';

export type AvroCodec = 'snappy' | 'deflate' | 'null';

export interface AvroColumn extends AvroType {
  name: string;
  doc?: string;
}

// A union starts with its branch's number, as a varint: 0 for null, 2 for the value.
const unionOf = (value: string): string =>
  `if ($present) { out.view.setInt8(at, 2); ${value} } else out.view.setInt8(at++, 0);`;
const union = unionOf('at = $field.write(out, at + 1, row);');
/** A number or a time as a string is under 64 bytes, so its length takes one. */
const formattedUnion = unionOf(
  'const start = at + 2; at = $field.write(out, start, row); out.view.setInt8(start - 1, (at - start) << 1);',
);

async function compressorOf(codec: AvroCodec): Promise<(bytes: Buffer) => Buffer[]> {
  if (codec === 'null') return (bytes) => [Buffer.from(bytes)];
  if (codec === 'deflate') return (bytes) => [deflateRawSync(bytes)];
  const { compressSync } = await import('snappy');
  return (bytes) => {
    const checksum = Buffer.allocUnsafe(4);
    checksum.writeUInt32BE(crc32(bytes));
    return [compressSync(bytes, { copyOutputData: true }), checksum];
  };
}

function headerOf(metadata: Record<string, string>, sync: Buffer): Buffer {
  const out = new Output();
  let at = out.int(out.append(0, Buffer.from('Obj\x01')), Object.keys(metadata).length);
  for (const text of Object.entries(metadata).flat())
    at = out.append(out.int(at, Buffer.byteLength(text)), Buffer.from(text));
  at = out.append(out.int(at, 0), sync);
  return out.bytes.subarray(0, at);
}

/** Avro's object container file. Files with the same columns, codec and `sync` marker can share their blocks. */
export async function avroFormat(columns: AvroColumn[], codec: AvroCodec, sync = randomBytes(16)): Promise<RowFormat> {
  const compress = await compressorOf(codec);
  const counts = new Output();
  return {
    header: headerOf({ 'avro.schema': JSON.stringify(recordSchema('row', columns)), 'avro.codec': codec }, sync),
    fields: columns.map(({ field }) => field),
    statements: (column) => (columns[column]?.isFormatted ? formattedUnion : union),
    seal(bytes, rows) {
      const body = compress(bytes);
      const size = body.reduce((sum, part) => sum + part.length, 0);
      return [Buffer.from(counts.bytes.subarray(0, counts.int(counts.int(0, rows), size))), ...body, sync];
    },
  };
}
