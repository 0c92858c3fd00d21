import type { Analysis } from '../../plan/analysis.js';
import { isCode, tokenize } from '../../sql/lexer.js';
import type { Inspection } from '../../targets/target.js';
import { findColumn, type Column } from '../../types/column.js';
import { isTextType } from '../../types/kinds.js';
import { describeSource, type DescribedSource } from './sources.js';

export type KnownTarget = Pick<Inspection<unknown>, 'columns' | 'positions'>;

function wordsOf(sql: string): string[] {
  return tokenize(sql, 'duckdb')
    .filter(isCode)
    .map(({ text }) =>
      text
        .replace(/^["`]|["`]$/g, '')
        .replaceAll('""', '"')
        .toLowerCase(),
    )
    .filter((word, at, all) => word !== '.' && all[at + 1] !== '.');
}

/** How SQL, as its words with a space between, may compare or sort a column without naming it. */
const unnamedUses = [
  /order by (.* , )?(\( )*(\d+|all|\*)( (,|\)|asc|desc|nulls|limit|offset|fetch|collate)|$)/s,
  / # \d/,
  /(?<!select) columns \(/,
  / natural (\w+ )*join /,
];

/** The words but for those that only stand as an item of the first SELECT list, or name one. */
function workingNames(words: string[]): Set<string> {
  const names = new Set<string>();
  let [depth, isPastList] = [0, false];
  for (const [at, word] of words.entries()) {
    depth += Number(word === '(') - Number(word === ')');
    isPastList ||= word === 'from';
    const isBare = /^(select|,|as)$/.test(words[at - 1] ?? '') && /^(,|as|from)$/.test(words[at + 1] ?? '');
    if (isPastList || depth > 0 || !isBare) names.add(word);
  }
  return names;
}

/**
 * Describes again, as text, the inferred columns that the SQL passes unchanged to text columns of the target. Read as
 * numbers or times they would be respelled on the way: `2.5` as `2.50`. Returns nothing where there are none.
 * A column that the SQL also works with keeps its type, since as text it would compare and sort in another way.
 */
export async function withTargetText(
  sources: DescribedSource[],
  analysis: Analysis,
  { columns: held = [], positions }: KnownTarget,
): Promise<DescribedSource[] | undefined> {
  const words = wordsOf(analysis.sql);
  if (unnamedUses.some((use) => use.test(words.join(' ')))) return undefined;
  const working = workingNames(words);
  const passed = analysis.passed.filter(({ from, to }) => ![from, to].some((name) => working.has(name.toLowerCase())));
  const asText = (column: Column): Column[] => {
    const types = passed.flatMap(({ from, to }) => (from === column.name && findColumn(held, to)?.type) || []);
    const type = types.find(isTextType);
    return type && !isTextType(column.type) ? [{ ...column, type }] : [];
  };
  const described: DescribedSource[] = [];
  for (const source of sources) {
    const isInferred = ['files', 'rows'].includes(source.provider) && !source.schema;
    // A position must keep the type that it was stored in.
    const columns = isInferred
      ? source.columns.filter(({ name }) => name !== source.cursor?.column.name).flatMap(asText)
      : [];
    described.push(columns.length > 0 ? await describeSource(source, { columns, positions }) : source);
  }
  return described.some((source, at) => source !== sources[at]) ? described : undefined;
}
