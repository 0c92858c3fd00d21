import type { Field } from './fields.js';
import type { Output } from './output.js';
import type { Vector } from './vector.js';

/** How far the writing of a chunk has come. */
export interface Progress {
  /** The next row, and its position in the output. */
  row: number;
  at: number;
  /** Where the row before it began. */
  lastRowAt: number;
}

/** Writes rows up to `end`, or until one passes the position `limit`. */
export type RowWriter = (
  progress: Progress,
  task: { out: Output; fields: Field[]; vectors: Vector[]; end: number; limit: number },
) => void;

/**
 * The code that writes a column's value of `row` to `out`, and moves `at` past it. `$field` stands for the column's
 * field, and `$present` for whether the row has a value. It must hold no text of a user's.
 */
export type Statements = (column: number) => string;

/** Statements that write these bytes. */
export function constant(bytes: Uint8Array): string {
  const writes = [...bytes].map((byte) => `out.view.setInt8(at++, ${byte});`).join(' ');
  return bytes.length > 8 ? `out.reserve(at, ${bytes.length}); ${writes}` : writes;
}

/** Past this many columns, V8 takes longer to compile a copy of the code for each than the copies save. */
const mostUnrolled = 24;

/** `Vector.has`, spelled out: V8 inlines only so much into one function. */
const present = (validity: string): string =>
  `(${validity} === null || (${validity}[row >> 3] & (1 << (row & 7))) !== 0)`;

const filled = (code: string, field: string, validity: string): string =>
  code.replaceAll('$field', field).replaceAll('$present', present(validity));

/** What runs once, and what runs for each row. */
type Code = [setUp: string, row: string];

function unrolled(columns: string[]): Code {
  return [
    columns.map((_, n) => `const field${n} = fields[${n}], validity${n} = vectors[${n}].validity;`).join('\n'),
    columns.map((code, n) => filled(code, `field${n}`, `validity${n}`)).join('\n'),
  ];
}

/** Columns of one kind share their code. */
function looped(columns: string[]): Code {
  const kinds = [...new Set(columns)];
  const cases = kinds.map((code, kind) => `case ${kind}: { ${filled(code, 'field', 'validity')} break; }`);
  return [
    `const kinds = [${columns.map((code) => kinds.indexOf(code)).join()}];`,
    `for (let column = 0; column < ${columns.length}; column++) {
      const field = fields[column], { validity } = vectors[column];
      switch (kinds[column]) { ${cases.join('\n')} }
    }`,
  ];
}

function sourceOf(fields: Field[], statements: Statements): string {
  // The class's name keeps apart the calls that reach different methods.
  const columns = fields.map((field, column) => `/* ${field.constructor.name} */ ${statements(column)}`);
  const [setUp, row] = (columns.length > mostUnrolled ? looped : unrolled)(columns);
  return `
    const { out, fields, vectors, end, limit } = task;
    ${setUp}
    for (let { row, at } = progress; row < end && at <= limit; ) {
      progress.lastRowAt = at;
      out.reserve(at, 0);
      ${row}
      progress.row = ++row;
      progress.at = at;
    }`;
}

/** A warm worker meets one schema again and again, and keeps what V8 has made of its writer. */
let latest: { source: string; writer: RowWriter } | undefined;

/**
 * Joins the columns' statements into one function. A loop over all fields would call every kind of them from one place,
 * which V8 cannot inline; here each has its own.
 */
export function rowWriter(fields: Field[], statements: Statements): RowWriter {
  const source = sourceOf(fields, statements);
  if (latest?.source !== source) latest = { source, writer: new Function('progress', 'task', source) as RowWriter };
  return latest.writer;
}
