import type { Json } from '../../json.js';
import type { ColumnType } from '../../types/column.js';
import { typeTable } from '../../types/type-table.js';
import { FixedField, StringField, textField, type Field } from './fields.js';
import type { Output } from './output.js';

/** An Avro type, and the field that writes it. Wherever it stands, it is in a union with null. */
export interface AvroType {
  schema: Json;
  field: Field;
  /** The field writes a string's characters without their length. Only a column can be so, not a value inside one. */
  isFormatted?: boolean;
}

class BooleanField extends FixedField {
  write(out: Output, at: number, row: number): number {
    return out.byte(at, this.data.getUint8(row) === 0 ? 0 : 1);
  }
}

class ShortField extends FixedField {
  write(out: Output, at: number, row: number): number {
    return out.int(at, this.data.getInt16(row << 1, true));
  }
}

export class IntField extends FixedField {
  write(out: Output, at: number, row: number): number {
    return out.int(at, this.data.getInt32(row << 2, true));
  }
}

export class LongField extends FixedField {
  write(out: Output, at: number, row: number): number {
    const low = this.data.getInt32(row * 8, true);
    const high = this.data.getInt32(row * 8 + 4, true);
    return high === low >> 31 ? out.int(at, low) : out.long(at, low, high);
  }
}

/** Avro and DuckDB hold floats alike. */
class FloatField extends FixedField {
  write(out: Output, at: number, row: number): number {
    const { data, width } = this;
    out.view.setInt32(at, data.getInt32(row * width, true), true);
    if (width === 8) out.view.setInt32(at + 4, data.getInt32(row * 8 + 4, true), true);
    return at + width;
  }
}

export class BytesField extends StringField {
  override write(out: Output, at: number, row: number): number {
    return out.string(out.int(at, this.strings.length(row)), this.strings, row);
  }
}

function numberField(type: ColumnType): Field | undefined {
  switch (type.kind) {
    case 'boolean':
      return new BooleanField(1);
    case 'smallint':
      return new ShortField(2);
    case 'integer':
      return new IntField(4);
    case 'bigint':
      return new LongField(8);
    case 'real':
      return new FloatField(4);
    case 'double':
      return new FloatField(8);
    default:
      return undefined;
  }
}

/** A type without Avro's logical types, none of which COPY reads. */
export function plainAvroType(type: ColumnType): AvroType {
  const schema = typeTable[type.kind].avro;
  const number = numberField(type);
  const text = textField(type);
  return text && !number ? { schema, field: text, isFormatted: true } : { schema, field: number ?? new BytesField() };
}

export function recordSchema(name: string, fields: { name: string; schema: Json; doc?: string }[]): Json {
  return {
    type: 'record',
    name,
    fields: fields.map(({ name, schema, doc }) => ({ name, type: ['null', schema], default: null, doc })),
  };
}
