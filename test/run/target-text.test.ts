import { expect, it } from 'vitest';
import { Session } from '../../lib/builder/session.js';
import { readJobFile } from '../../lib/job/job-file.js';
import { useLocal } from '../support/local.js';

const local = useLocal();

it('keeps the spelling of what the SQL passes to a text column, unless it is needed as a number', async () => {
  const source = { path: local.file('in.csv', 'id,version,day\n1,2.5,2024-1-2\n2,2.25,2024-01-03\n') };
  await local.sql('CREATE TABLE releases (id int, label varchar(9), day varchar(10))');
  const load = async (where: string) => {
    const sql = `SELECT id, version AS label, day FROM source WHERE ${where}`;
    await local.run({ source, sql, target: { dbtable: 'releases', mode: 'append' } });
    return local.sql('SELECT label, day FROM releases ORDER BY id, label');
  };
  expect(await load('id = 1')).toEqual([['2.5', '2024-1-2']]);
  expect((await load('version * 4 = 9'))[1][0]).toBe('2.25');
  // As text, DuckDB would round 2.25 to compare it with 2.
  expect(await load('version = 2')).toHaveLength(2);
  expect(await load('label = 2')).toHaveLength(2);
  const sql = 'SELECT CASE WHEN version = 2 THEN 9 END AS id, version AS label FROM source';
  await local.run({ source, sql, target: { dbtable: 'releases', mode: 'append' } });
  expect(await local.sql('SELECT count(*) FROM releases WHERE id = 9')).toEqual([['0']]);
});

it.each([
  'SELECT id, version FROM source ORDER BY 2 LIMIT 1',
  'SELECT id, version FROM source ORDER BY id < 0, 2 ASC LIMIT 1',
  'SELECT id, version FROM source ORDER BY #2 LIMIT 1',
  'SELECT * FROM (SELECT * FROM source ORDER BY 2) LIMIT 1',
  'SELECT version, id FROM source ORDER BY ALL LIMIT 1',
  "SELECT * FROM source WHERE COLUMNS('^v') || '' = '9.00'",
])('keeps the type of a column that %s uses without its name', async (sql) => {
  const source = { path: local.file('unnamed.csv', 'id,version\n1,10.25\n2,9\n') };
  await local.sql('DROP TABLE IF EXISTS lowest; CREATE TABLE lowest (id int, version varchar(9))');
  await local.run({ source, sql, target: { dbtable: 'lowest', mode: 'append' } });
  expect(await local.sql('SELECT id FROM lowest')).toEqual([['2']]);
});

it('keeps the type of a column that a NATURAL JOIN compares', async () => {
  const sources = {
    given: { path: local.file('given.csv', 'id,version\n1,2.25\n2,2\n') },
    wanted: { path: local.file('wanted.csv', 'version\n2.0\n') },
  };
  await local.sql('CREATE TABLE matched (id int, version varchar(9))');
  const sql = 'SELECT given.* FROM given NATURAL JOIN wanted';
  await local.run({ sources, sql, target: { dbtable: 'matched', mode: 'append' } });
  expect(await local.sql('SELECT id FROM matched')).toEqual([['2']]);
});

it("keeps the spelling through the builder's withColumn", async () => {
  await local.sql('CREATE TABLE spelled (version varchar(9), one int)');
  const frame = new Session().read.file(local.file('spelled.csv', 'version\n2.5\n2.25\n')).withColumn('one', '1');
  await local.run({ ...frame.toJob(), target: { dbtable: 'spelled', mode: 'append' } });
  expect(await local.sql('SELECT version FROM spelled ORDER BY 1')).toEqual([['2.25'], ['2.5']]);
});

it('fills a path with a parameter as the job file spells it', async () => {
  local.file('v1.10.csv', 'id\n1\n2\n');
  const job = 'params: { v: 1.10 }\nsource: { path: "v{v}.csv" }\nsql: SELECT id FROM source WHERE id > :v';
  expect(await local.show(readJobFile(local.file('job.yaml', job)))).toEqual([['2']]);
});
