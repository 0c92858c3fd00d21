import type * as Bindings from '@duckdb/node-bindings';
import { cellBytes, Strings } from './strings.js';

type Native = Pick<
  typeof Bindings,
  | 'vector_get_data'
  | 'vector_get_validity'
  | 'get_data_from_pointer'
  | 'list_vector_get_child'
  | 'list_vector_get_size'
  | 'struct_vector_get_child'
>;

/** One column of a chunk, or some of its rows. The bindings copy whatever is asked of them, so each part is asked for once. */
export class Vector {
  /** A bit for each row, set where it has a value. Absent where all have. */
  readonly validity: Uint8Array | null;
  private values: DataView | undefined;
  private strings: Strings | undefined;
  private readonly children: Vector[] = [];

  constructor(
    private readonly native: Native,
    private readonly handle: Bindings.Vector,
    readonly rows: number,
    private readonly within?: { whole: Vector; start: number },
  ) {
    const validity = within
      ? within.whole.validity?.subarray(within.start >> 3)
      : rows > 0 && native.vector_get_validity(handle, Math.ceil(rows / 64) * 8);
    this.validity = validity && lacksAny(validity, rows) ? validity : null;
  }

  /** `start` is a multiple of 8. */
  slice(start: number, rows: number): Vector {
    return rows === this.rows ? this : new Vector(this.native, this.handle, rows, { whole: this, start });
  }

  has(row: number): boolean {
    return this.validity === null || ((this.validity[row >> 3] as number) & (1 << (row & 7))) !== 0;
  }

  hasNull(): boolean {
    return this.validity !== null;
  }

  /** The values, of `width` bytes each, little-endian. */
  data(width: number): DataView {
    return (this.values ??= this.fetch(width));
  }

  private fetch(width: number): DataView {
    const { within, rows } = this;
    if (rows === 0) return new DataView(new ArrayBuffer(0));
    const { buffer, byteOffset } = within?.whole.data(width) ?? this.native.vector_get_data(this.handle, rows * width);
    return new DataView(buffer, byteOffset + (within?.start ?? 0) * width, rows * width);
  }

  text(): Strings {
    return (this.strings ??= new Strings(this.data(cellBytes), this.validity, this.native));
  }

  /** All items of a list's rows, or a map's entries. `data(16)` has each row's offset and length in it. */
  items(): Vector {
    const { native, handle, within } = this;
    if (within) return within.whole.items();
    return (this.children[0] ??= new Vector(
      native,
      native.list_vector_get_child(handle),
      native.list_vector_get_size(handle),
    ));
  }

  field(index: number): Vector {
    const { native, handle, within, rows } = this;
    if (within) return within.whole.field(index).slice(within.start, rows);
    return (this.children[index] ??= new Vector(native, native.struct_vector_get_child(handle, index), rows));
  }
}

function lacksAny(validity: Uint8Array, rows: number): boolean {
  for (let at = 0; at < rows >> 3; at++) if (validity[at] !== 0xff) return true;
  return (~(validity[rows >> 3] ?? 0) & ((1 << (rows & 7)) - 1)) !== 0;
}
