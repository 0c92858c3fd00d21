import { textSql } from '../../engine/as-text.js';
import { literal } from '../../sql/quote.js';
import type { Column } from '../../types/column.js';
import type { RowFormat } from './encoder.js';
import { StringField } from './fields.js';
import type { Shape } from './shape.js';

// DuckDB's to_json passes decimals through a double, so the text is put together here.

const quoted = (text: string): string => `CAST(to_json(${text}) AS VARCHAR)`;

function leafSql(value: string, column: Column): string {
  const text = textSql(value, column);
  switch (column.type.kind) {
    case 'boolean':
    case 'smallint':
    case 'integer':
    case 'bigint':
    case 'decimal':
      return text;
    case 'real':
    case 'double':
      return `CASE WHEN isfinite(${value}) THEN ${text} ELSE ${quoted(text)} END`;
    case 'super':
      // In JSON a line end can only be white space.
      return column.engineType ? text : `translate(CAST(${value} AS VARCHAR), chr(10) || chr(13), '  ')`;
    default:
      return quoted(text);
  }
}

/** A DuckDB expression for a JSON object, from its members' names and JSON. */
export function objectSql(members: [name: string, json: string][]): string {
  const parts = members.map(
    ([name, json], index) =>
      `${literal(`${index === 0 ? '{' : ','}${JSON.stringify(name)}:`, 'duckdb')}, coalesce(${json}, 'null')`,
  );
  return `concat(${parts.join(', ')}, '}')`;
}

/** A DuckDB expression for a value's JSON, with every digit of its numbers. NULL stays NULL. */
export function jsonSql(value: string, shape: Shape, depth = 0): string {
  const item = `item${depth}`;
  const inner = (part: string, of: Shape): string => jsonSql(part, of, depth + 1);
  const joined = (list: string, each: string): string =>
    `coalesce(list_aggr(list_transform(${list}, lambda ${item}: ${each}), 'string_agg', ','), '')`;
  const unlessNull = (json: string): string => `CASE WHEN ${value} IS NOT NULL THEN ${json} END`;
  switch (shape.kind) {
    case 'leaf':
      return leafSql(value, shape.column);
    case 'list':
      return unlessNull(`'[' || ${joined(value, `coalesce(${inner(item, shape.item)}, 'null')`)} || ']'`);
    case 'map': {
      const key = `struct_extract_at(${item}, 1)`;
      const name = quoted(shape.key.kind === 'leaf' ? textSql(key, shape.key.column) : inner(key, shape.key));
      const member = `${name} || ':' || coalesce(${inner(`struct_extract_at(${item}, 2)`, shape.value)}, 'null')`;
      return unlessNull(`'{' || ${joined(`map_entries(${value})`, member)} || '}'`);
    }
    case 'struct':
      return unlessNull(
        objectSql(
          shape.fields.map((field, at) => [field.name, inner(`struct_extract_at(${value}, ${at + 1})`, field.shape)]),
        ),
      );
  }
}

/** Writes one text column, a value to a line. */
export function linesFormat(): RowFormat {
  return {
    header: new Uint8Array(),
    fields: [new StringField()],
    statements: () => 'at = out.byte($field.write(out, at, row), 10);',
    seal: (bytes) => [Buffer.from(bytes)],
  };
}
