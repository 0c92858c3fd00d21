import type { ColumnType } from '../../types/column.js';
import { decimalWidth, writeDate, writeDecimal, writeTimestamp, writeUtc } from './digits.js';
import type { Output } from './output.js';
import type { Strings } from './strings.js';
import type { Vector } from './vector.js';

/** Writes the values of one column. It is made once for a schema, and bound to each chunk in turn. */
export interface Field {
  bind(vector: Vector): void;
  /** The row has a value. Returns where it ends. A field that can take more than `valueBytes` reserves its own room. */
  write(out: Output, at: number, row: number): number;
}

/** A field whose values take `width` bytes each in DuckDB. */
export abstract class FixedField implements Field {
  protected data: DataView = new DataView(new ArrayBuffer(0));

  constructor(protected readonly width: number) {}

  bind(vector: Vector): void {
    this.data = vector.data(this.width);
  }

  abstract write(out: Output, at: number, row: number): number;
}

/** The bytes of a VARCHAR or a BLOB, as they are. */
export class StringField implements Field {
  protected strings!: Strings;

  bind(vector: Vector): void {
    this.strings = vector.text();
  }

  write(out: Output, at: number, row: number): number {
    return out.string(at, this.strings, row);
  }
}

class DecimalText extends FixedField {
  constructor(
    width: number,
    private readonly scale: number,
  ) {
    super(width);
  }

  write(out: Output, at: number, row: number): number {
    return writeDecimal(out.view, at, this.data, row * this.width, this.width, this.scale);
  }
}

class DateText extends FixedField {
  write(out: Output, at: number, row: number): number {
    return writeDate(out.view, at, this.data.getInt32(row * 4, true));
  }
}

class TimestampText extends FixedField {
  constructor(private readonly zoned: boolean) {
    super(8);
  }

  write(out: Output, at: number, row: number): number {
    const end = writeTimestamp(out.view, at, this.data.getInt32(row * 8, true), this.data.getInt32(row * 8 + 4, true));
    return this.zoned ? writeUtc(out.view, end) : end;
  }
}

const integerWidths = { smallint: 2, integer: 4, bigint: 8 };

/** A field that writes its values' text, for the types that have one. Dates must lie in the years 1 to 9999. */
export function textField(type: ColumnType): Field | undefined {
  switch (type.kind) {
    case 'smallint':
    case 'integer':
    case 'bigint':
      return new DecimalText(integerWidths[type.kind], 0);
    case 'decimal':
      return new DecimalText(decimalWidth(type.precision), type.scale);
    case 'date':
      return new DateText(4);
    case 'timestamp':
    case 'timestamptz':
      return new TimestampText(type.kind === 'timestamptz');
    default:
      return undefined;
  }
}
