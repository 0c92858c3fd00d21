import { tmpdir } from 'node:os';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Session } from '../../lib/builder/session.js';
import { Engine } from '../../lib/engine/engine.js';
import { parseJob } from '../../lib/job/parse-job.js';
import { analyse } from '../../lib/plan/analyse.js';

const session = new Session();
const [sales, offices] = [session.read.table('public.sales'), session.read.file('s3://in/offices.csv')];

let engine;
beforeAll(async () => {
  engine = await Engine.open({ scratchDir: tmpdir(), memoryMb: 512 });
  await engine.run(`
    CREATE TABLE "public.sales" AS FROM (VALUES (1, 10, 'x'), (1, 20, 'y'), (2, 5, 'z')) t(office, amount, note);
    CREATE TABLE "s3://in/offices.csv" AS FROM (VALUES (1, 'Oslo'), (3, 'Turin')) t(office, city)`);
});
afterAll(() => engine.close());

/** Plans a frame's job, and runs its SQL on the tables above. */
async function run(frame) {
  const job = parseJob(JSON.parse(JSON.stringify(frame.toJob())));
  const sources = [];
  for (const { name, options } of job.sources) {
    await engine.run(`CREATE OR REPLACE VIEW "${name}" AS FROM "${options.dbtable ?? options.path}"`);
    sources.push({ name, columns: await engine.describe(`FROM "${name}"`) });
  }
  const analysis = await analyse(engine, { sql: job.sql, sources });
  return { ...analysis, rows: await engine.rows(analysis.sql) };
}

test('a plain copy is a job with no SQL, and steps leave their frame alone', () => {
  const options = { connection: 'main' };
  const frame = session.read.table('a', options);
  options.connection = 'other';
  frame.filter('x').coalesce(2);
  frame.toJob().source.dbtable = 'changed';
  const writer = frame.write.options({ dbtable: 'b' });
  writer.mode('overwrite');
  expect(writer.mode('append').toJob({ name: 'copy' })).toEqual({
    name: 'copy',
    source: { dbtable: 'a', connection: 'main' },
    target: { dbtable: 'b', mode: 'append' },
  });
});

test('a chain of steps is still pruned, pushed down and spread', async () => {
  const { rows, sources, ordered } = await run(
    sales
      .withColumn('Amount', 'amount * 2 -- doubled')
      .withColumnRenamed('office', 'office id')
      .filter('`office id` = 1 OR `office id` = 9')
      .groupBy('"office id"')
      .sum('amount')
      .orderBy('1 DESC')
      .limit(5),
  );
  expect(rows).toEqual([{ 'office id': 1, 'sum(amount)': '60' }]);
  expect(ordered).toBe(true);
  expect(sources.sales).toMatchObject({
    pushdown: { columns: ['office', 'amount'], filter: { op: 'or' } },
    spread: { strategy: 'two-phase' },
  });
});

test.each([
  [
    sales.filter('amount > 10').join(offices, 'office', 'right').select('city', 'amount').orderBy('city'),
    [
      ['Oslo', 20],
      ['Turin', null],
    ],
  ],
  [sales.join(offices, ['office'], 'anti').select('note'), [['z']]],
  [sales.as('a').join(sales.as('b'), 'a.amount = 2 * b.amount').filter('b.office = 2').select('a.note'), [['x']]],
  [sales.join(sales, 'office').join(offices, 'office').groupBy().count(), [['4']]],
  [sales.select('note').withColumn('note', 'upper(note)').orderBy('note').limit(1), [['X']]],
  [
    session.sql('SELECT max(city) FROM sales, offices WHERE amount = 5;', { sales: offices, offices: sales }),
    [['Turin']],
  ],
])('frame %# gives its rows', async (frame, expected) => {
  expect((await run(frame)).rows.map(Object.values)).toEqual(expected);
});

test.each([
  [
    ['office'],
    'office + count(*)',
    [
      [1, '3'],
      [2, '3'],
    ],
  ],
  [
    ['coalesce(office, 0) AS o, [1, 2][1] AS one', 'office * 2'],
    'max(amount)',
    [
      [1, 1, 2, 20],
      [2, 1, 4, 5],
    ],
  ],
  [
    ['* EXCLUDE (amount, note)'],
    'max(amount)',
    [
      [1, 20],
      [2, 5],
    ],
  ],
  [
    ["COLUMNS('office|note')"],
    'max(amount)',
    [
      [1, 'x', 10],
      [1, 'y', 20],
      [2, 'z', 5],
    ],
  ],
  [[], 'max(amount)', [[20]]],
])('groups by %j', async (keys, aggregate, expected) => {
  const { rows, sources } = await run(
    sales
      .groupBy(...keys)
      .agg(aggregate)
      .orderBy('ALL'),
  );
  expect(rows.map(Object.values)).toEqual(expected);
  if (!/^(\*|COLUMNS)/.test(keys[0])) expect(sources.sales.spread.strategy).toBe('two-phase');
});

test.each([[['office']], [[]]])('a column that is no aggregate does not join the keys %j', async (keys) => {
  await expect(run(sales.groupBy(...keys).agg('note', 'count(*)'))).rejects.toThrow(
    /"note" must appear in the GROUP BY/,
  );
});

test('a source used twice is read once', () => {
  expect(Object.keys(sales.join(sales.limit(1), 'office').toJob().sources)).toEqual(['sales']);
});

test('mistakes are named', async () => {
  expect(() => sales.filter('true) OR (true')).toThrow(/filter\(\) has an unmatched/);
  expect(() => sales.limit(-1)).toThrow(/whole number/);
  expect(() => sales.join(offices, 'office', 'sideways')).toThrow(/one of inner/);
  await expect(run(sales.withColumnRenamed('nope', 'x'))).rejects.toThrow(/nope/);
  await expect(sales.count()).rejects.toThrow(/Give it a client/);
});
