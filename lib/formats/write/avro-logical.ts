import { RedferryError } from '../../errors/error.js';
import type { Column } from '../../types/column.js';
import { BytesField, IntField, LongField, plainAvroType, recordSchema, type AvroType } from './avro-fields.js';
import type { AvroColumn } from './avro.js';
import { decimalWidth } from './digits.js';
import { FixedField, type Field } from './fields.js';
import { valueBytes, type Output } from './output.js';
import type { Shape } from './shape.js';
import type { Vector } from './vector.js';

// Avro for other programs than COPY: the standard logical types, and nested values as Avro's own.

/** The unscaled value as the shortest big-endian two's complement. */
class DecimalField extends FixedField {
  write(out: Output, at: number, row: number): number {
    const { data } = this;
    const first = row * this.width;
    let top = first + this.width - 1;
    while (top > first && data.getInt8(top) === data.getInt8(top - 1) >> 7) top--;
    at = out.byte(at, (top - first + 1) << 1);
    for (; top >= first; top--) at = out.byte(at, data.getUint8(top));
    return at;
  }
}

/** DuckDB's infinite dates are its highest integer and the negative of it, which Avro would take for dates. */
class FiniteField implements Field {
  constructor(
    private readonly field: Field,
    private readonly width: 4 | 8,
    private readonly column: string,
  ) {}

  bind(vector: Vector): void {
    const data = vector.data(this.width);
    for (let row = 0; row < vector.rows; row++) {
      const isInfinite =
        this.width === 4
          ? Math.abs(data.getInt32(row * 4, true)) === 0x7fff_ffff
          : Math.abs(data.getInt32(row * 8 + 4, true)) >= 0x7fff_ffff && Math.abs(data.getInt32(row * 8, true)) === 1;
      if (!isInfinite || !vector.has(row)) continue;
      throw new RedferryError(
        'ValueDoesNotFit',
        `Column "${this.column}" holds an infinite date, which Avro cannot. Change it or make it NULL in the SQL.`,
      );
    }
    this.field.bind(vector);
  }

  write(out: Output, at: number, row: number): number {
    return this.field.write(out, at, row);
  }
}

/** A value inside another: the union with null, and the vector that says which branch. */
class NullableField implements Field {
  private vector!: Vector;

  constructor(private readonly field: Field) {}

  bind(vector: Vector): void {
    this.field.bind((this.vector = vector));
  }

  write(out: Output, at: number, row: number): number {
    out.reserve(at, valueBytes);
    return this.vector.has(row) ? this.field.write(out, out.byte(at, 2), row) : out.byte(at, 0);
  }
}

class RecordField implements Field {
  constructor(private readonly fields: Field[]) {}

  bind(vector: Vector): void {
    this.fields.forEach((field, index) => field.bind(vector.field(index)));
  }

  write(out: Output, at: number, row: number): number {
    for (const field of this.fields) at = field.write(out, at, row);
    return at;
  }
}

/** An array, or a map as the array of its entries: one counted block, and then an empty one. */
class ArrayField extends FixedField {
  constructor(private readonly item: Field) {
    super(16);
  }

  override bind(vector: Vector): void {
    super.bind(vector);
    this.item.bind(vector.items());
  }

  write(out: Output, at: number, row: number): number {
    const first = this.data.getUint32(row * 16, true);
    const count = this.data.getUint32(row * 16 + 8, true);
    if (count > 0) at = out.int(at, count);
    for (let index = 0; index < count; index++) {
      out.reserve(at, valueBytes);
      at = this.item.write(out, at, first + index);
    }
    out.reserve(at, 1);
    return out.byte(at, 0);
  }
}

function leafType({ name, type, engineType }: Column): AvroType {
  const instant = (logicalType: string): AvroType => ({
    schema: { type: 'long', logicalType },
    field: new FiniteField(new LongField(8), 8, name),
  });
  switch (type.kind) {
    case 'decimal':
      return {
        schema: { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale },
        field: new DecimalField(decimalWidth(type.precision)),
      };
    case 'date':
      return { schema: { type: 'int', logicalType: 'date' }, field: new FiniteField(new IntField(4), 4, name) };
    case 'time':
      return { schema: { type: 'long', logicalType: 'time-micros' }, field: new LongField(8) };
    case 'timestamp':
      return instant(engineType === 'TIMESTAMP_NS' ? 'local-timestamp-nanos' : 'local-timestamp-micros');
    case 'timestamptz':
      return instant('timestamp-micros');
    case 'varbyte':
      return { schema: 'bytes', field: new BytesField() };
    default:
      return plainAvroType(type);
  }
}

/** Avro's names hold only ASCII letters, digits and `_`. Names that are legal already stay as they are. */
export function avroNames(names: string[]): string[] {
  const legal = (name: string): string => name.replace(/\W/gu, '_').replace(/^(?=\d|$)/, '_');
  const taken = new Set(names.filter((name) => legal(name) === name).map((name) => name.toLowerCase()));
  return names.map((name) => {
    if (legal(name) === name) return name;
    let free = legal(name);
    for (let count = 2; taken.has(free.toLowerCase()); count++) free = `${legal(name)}_${count}`;
    taken.add(free.toLowerCase());
    return free;
  });
}

/** `path` is unique to the place in the schema, and names the records there. */
function typeOf(shape: Shape, path: string): AvroType {
  switch (shape.kind) {
    case 'leaf':
      return leafType(shape.column);
    case 'list': {
      const { schema, field } = typeOf(shape.item, path);
      return { schema: { type: 'array', items: ['null', schema] }, field: new ArrayField(new NullableField(field)) };
    }
    case 'map': {
      const { schema, field } = typeOf(shape.value, path);
      const entry = new RecordField([new BytesField(), new NullableField(field)]);
      return { schema: { type: 'map', values: ['null', schema] }, field: new ArrayField(entry) };
    }
    case 'struct': {
      const columns = logicalColumns(shape.fields, path);
      const fields = columns.map(({ field }) => new NullableField(field));
      return { schema: recordSchema(path, columns), field: new RecordField(fields) };
    }
  }
}

/** A field whose name had to change keeps its own as `doc`. */
export function logicalColumns(fields: { name: string; shape: Shape }[], path = 'row'): AvroColumn[] {
  const names = avroNames(fields.map(({ name }) => name));
  return fields.map(({ name, shape }, index) => ({
    name: names[index] as string,
    doc: names[index] === name ? undefined : name,
    ...typeOf(shape, `${path}_${index + 1}`),
  }));
}
