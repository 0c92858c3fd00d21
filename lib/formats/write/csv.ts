import type { ColumnType } from '../../types/column.js';
import type { RowFormat } from './encoder.js';
import { StringField, textField } from './fields.js';
import type { Output } from './output.js';
import { constant } from './row-writer.js';

const [quote, lineFeed, carriageReturn] = [0x22, 0x0a, 0x0d];

export interface CsvDialect {
  /** It may hold nothing that a number or a time can: those are never quoted. */
  delimiter: string;
  nullMarker: string;
  /** The names of the first line, if there is one. */
  header?: string[];
}

/** Text, in quotes where it is empty, has outer spaces, or holds a quote, a line end or the delimiter. */
class QuotedField extends StringField {
  constructor(private readonly special: Uint8Array) {
    super();
  }

  override write(out: Output, at: number, row: number): number {
    return quoteIfNeeded(out, at, out.string(at, this.strings, row), this.special);
  }
}

function quoteIfNeeded(out: Output, start: number, end: number, special: Uint8Array): number {
  const { bytes } = out;
  let needed = start === end || bytes[start] === 0x20 || bytes[end - 1] === 0x20;
  let quotes = 0;
  for (let at = start; at < end; at++) {
    if (special[bytes[at] as number] === 0) continue;
    needed = true;
    if (bytes[at] === quote) quotes++;
  }
  if (!needed) return end;
  out.reserve(end, quotes + 2);
  const grown = out.bytes;
  let to = end + quotes + 2;
  grown[--to] = quote;
  for (let at = end - 1; at >= start; at--) {
    const byte = (grown[--to] = grown[at] as number);
    if (byte === quote) grown[--to] = quote;
  }
  grown[start] = quote;
  return end + quotes + 2;
}

/** RFC 4180, with line feeds. A column of a type that has no `textField` must have been cast to text. */
export function csvFormat(types: ColumnType[], { delimiter, nullMarker, header }: CsvDialect): RowFormat {
  const separator = Buffer.from(delimiter);
  const special = new Uint8Array(256);
  for (const byte of [quote, lineFeed, carriageReturn, separator[0] ?? quote]) special[byte] = 1;
  const fields = types.map((type) => textField(type) ?? new QuotedField(special));
  const names = header?.map((name) =>
    /["\r\n]|^ | $|^$/.test(name) || name.includes(delimiter) ? `"${name.replaceAll('"', '""')}"` : name,
  );
  const ending = (column: number): Uint8Array => (column < types.length - 1 ? separator : Buffer.from('\n'));
  return {
    header: names ? Buffer.from(`${names.join(delimiter)}\n`) : new Uint8Array(),
    fields,
    statements: (column) =>
      `if ($present) at = $field.write(out, at, row); else { ${constant(Buffer.from(nullMarker))} } ${constant(ending(column))}`,
    seal: (bytes) => [Buffer.from(bytes)],
  };
}
