import { tableText } from '../client/table-text.js';
import { objectsOf, schemaTable, type Table, type Value } from '../client/table.js';
import { RedferryError } from '../errors/error.js';
import { applyFunctionSql } from '../extensions/apply.js';
import type { Job } from '../job/job.js';
import { maxShownRows } from '../job/request.js';
import { explainTree } from '../plan/explain-tree.js';
import type { Explanation } from '../run/explanation.js';
import { identifier, identifiers, literal } from '../sql/quote.js';
import { singleQuery } from '../sql/statements.js';
import { groupBySql } from './group-by.js';
import { compile, selectSql, sqlOf, subquery, type Query, type Sql } from './query.js';
import type { Session } from './session.js';
import { FrameWriter } from './writer.js';

const joinTypes = ['inner', 'left', 'right', 'full', 'semi', 'anti'] as const;

/** A frame's rows in groups. Each result starts with the keys. */
export interface GroupedFrame {
  /** Aggregates in SQL, such as `'max(price) AS top'`. */
  agg(...aggregates: string[]): Frame;
  /** Adds the column `count`. */
  count(): Frame;
  /** Adds a column `sum(name)` for each name. */
  sum(...names: string[]): Frame;
}

interface State {
  query: Query;
  partitions?: number;
}

/** Pieces of the user's SQL as a list, with nothing that could reach into the SQL around it. */
function listSql(pieces: string[], method: string): string {
  if (pieces.length === 0) throw new RedferryError('InvalidCall', `${method}() needs at least one argument.`);
  return pieces.map((piece) => singleQuery(piece, 'duckdb', `An argument of ${method}()`)).join(', ');
}

function checkCount(count: number, method: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(count) && count >= least && count <= most) return count;
  throw new RedferryError('InvalidCall', `${method}() got ${count}. Give a whole number from ${least} to ${most}.`);
}

/** Rows that are described but not read. Each step gives a new frame, and each action runs one job. */
export class Frame {
  /** @internal */
  constructor(
    private readonly session: Session,
    /** @internal */
    readonly state: State,
  ) {}

  /** Columns or expressions in SQL, such as `'id'` and `'price * 2 AS doubled'`. */
  select(...expressions: string[]): Frame {
    return this.selecting(listSql(expressions, 'select'));
  }

  /** Keeps the rows that meet a condition in SQL. */
  filter(condition: string): Frame {
    const { from, where } = this.state.query;
    return this.with({ from, where: [...where, listSql([condition], 'filter')] });
  }

  /** Adds a last column, and drops any other of that name. */
  withColumn(name: string, expression: string): Frame {
    const added = 'redferry_new';
    return this.selecting(`*, (${listSql([expression], 'withColumn')}) AS ${added}`)
      .selecting(`COLUMNS(lambda name: lower(name) <> lower(${literal(name, 'duckdb')}))`)
      .selecting(`* RENAME (${added} AS ${identifier(name)})`);
  }

  withColumnRenamed(name: string, newName: string): Frame {
    // Unlike RENAME alone, REPLACE fails if there is no such column.
    const [before, after] = [identifier(name), identifier(newName)];
    return this.selecting(`* REPLACE (${before} AS ${before})`).selecting(`* RENAME (${before} AS ${after})`);
  }

  /** Names the frame for a join's condition, and for the `filter` and `select` that follow the join. */
  as(alias: string): Frame {
    const rows = sqlOf(this.state.query);
    return this.with({
      from: (names) => `(${rows(names)}) AS ${identifier(alias)}`,
      where: [],
      whole: rows,
      aliased: true,
    });
  }

  /** Joins on columns that both frames have, which then appear once, or on a condition in SQL. */
  join(other: Frame, on: string | string[], type: (typeof joinTypes)[number] = 'inner'): Frame {
    if (!joinTypes.includes(type))
      throw new RedferryError('InvalidCall', `join() got "${type}". Give one of ${joinTypes.join(', ')}.`);
    const keys = typeof on === 'string' && /^[\p{L}_][\p{L}\d_]*$/u.test(on) && !/^true$/i.test(on) ? [on] : on;
    const condition = Array.isArray(keys) ? `USING (${identifiers(keys)})` : `ON (${listSql([keys], 'join')})`;
    const [own, theirs] = [this.state.query, other.state.query];
    const left = own.where.length > 0 ? subquery(sqlOf(own)).from : own.from;
    const right = theirs.aliased ? theirs.from : subquery(sqlOf(theirs)).from;
    return this.with({
      from: (names) => `${left(names)} ${type.toUpperCase()} JOIN ${right(names)} ${condition}`,
      where: [],
    });
  }

  /** Keys in SQL. With none, all the rows are one group. */
  groupBy(...keys: string[]): GroupedFrame {
    const grouping = groupBySql(keys.length > 0 ? listSql(keys, 'groupBy') : '');
    const agg = (...aggregates: string[]): Frame => this.selecting(listSql([...keys, ...aggregates], 'agg'), grouping);
    return {
      agg,
      count: () => agg('count(*) AS count'),
      sum: (...names) =>
        agg(
          listSql(
            names.map((name) => `sum(${identifier(name)}) AS ${identifier(`sum(${name})`)}`),
            'sum',
          ),
        ),
    };
  }

  /** Keys in SQL, such as `'total DESC'`. */
  orderBy(...keys: string[]): Frame {
    return this.selecting('*', `ORDER BY ${listSql(keys, 'orderBy')}`);
  }

  limit(count: number): Frame {
    return this.selecting('*', `LIMIT ${checkCount(count, 'limit', 0)}`);
  }

  /** Passes the rows through a function of the extensions module. */
  map(name: string): Frame {
    const rows = sqlOf(this.state.query);
    return this.deriving((names) => applyFunctionSql(name, rows(names)));
  }

  /** Sets the job's `partitions`. After `coalesce(1)`, a path such as `out.csv` is written as that one file. */
  coalesce(partitions: number): Frame {
    return new Frame(this.session, { ...this.state, partitions: checkCount(partitions, 'coalesce', 1, 100_000) });
  }

  get write(): FrameWriter {
    return new FrameWriter(this.session, this.toJob());
  }

  /** The job that gives these rows. It has no target: see `write`. */
  toJob(): Job {
    const { query, partitions } = this.state;
    const { params } = this.session.options;
    return structuredClone({ ...(params && { params }), ...compile(query), ...(partitions && { partitions }) });
  }

  /** Prints the first rows as a table. */
  async show(count = 20): Promise<void> {
    console.log(tableText(await this.firstRows(checkCount(count, 'show', 0, maxShownRows))));
  }

  async first(): Promise<Record<string, Value> | undefined> {
    return objectsOf(await this.firstRows(1))[0];
  }

  /** All the rows. Fails, rather than leave some out, if there are more than `most`. */
  async collect(most = 10_000): Promise<Record<string, Value>[]> {
    const table = await this.firstRows(checkCount(most, 'collect', 0, maxShownRows - 1) + 1);
    if (table.rows.length <= most) return objectsOf(table);
    throw new RedferryError(
      'LimitExceeded',
      `The frame has more than ${most} rows. Use limit(), write it to files, or give collect() a higher bound.`,
    );
  }

  async count(): Promise<number> {
    return Number((await this.groupBy().count().first())?.count);
  }

  async columns(): Promise<string[]> {
    return (await this.session.client.schema(this.toJob(), this.session.options)).map(({ name }) => name);
  }

  async printSchema(): Promise<void> {
    console.log(tableText(schemaTable(await this.session.client.schema(this.toJob(), this.session.options))));
  }

  /** Prints the plan as a tree, and returns it. */
  async explain(): Promise<Explanation> {
    const explanation = await this.session.client.explain(this.toJob(), this.session.options);
    console.log(explainTree(explanation));
    return explanation;
  }

  private firstRows(limit: number): Promise<Table> {
    return this.session.client.show(this.toJob(), { ...this.session.options, limit });
  }

  private with(query: Query): Frame {
    return new Frame(this.session, { ...this.state, query });
  }

  private deriving(sql: Sql): Frame {
    return this.with(subquery(sql));
  }

  private selecting(list: string, tail?: string): Frame {
    return this.deriving(selectSql(this.state.query, list, tail));
  }
}
