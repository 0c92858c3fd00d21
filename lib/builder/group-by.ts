import { isCode, tokenize } from '../sql/lexer.js';

/**
 * The clause that groups by `keys`, which start the SELECT list. GROUP BY ALL would make a key of every other item
 * that is not an aggregate, so it serves only where a key stands for an unknown number of columns.
 */
export function groupBySql(keys: string): string {
  const words = tokenize(keys, 'duckdb')
    .filter(isCode)
    .map(({ text }) => text.toLowerCase());
  if (words.length === 0) return 'GROUP BY ()';
  const positions = [1];
  let depth = 0;
  for (const [at, word] of words.entries()) {
    const isStar = word === '*' && depth === 0 && /^[,.]$/.test(words[at - 1] ?? ',');
    if (isStar || (word === 'columns' && words[at + 1] === '(')) return 'GROUP BY ALL';
    depth += Number(/^[([{]$/.test(word)) - Number(/^[)\]}]$/.test(word));
    if (word === ',' && depth === 0) positions.push(positions.length + 1);
  }
  return `GROUP BY ${positions.join(', ')}`;
}
