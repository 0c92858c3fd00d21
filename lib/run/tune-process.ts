import { setFlagsFromString } from 'node:v8';

/** Suits V8 and DuckDB's allocator to streaming rows, before DuckDB loads. It is for processes of our own, and not for a program that imports us. */
export function tuneProcess(): void {
  // V8 counts buffers against the heap's next limit, which for a small heap is only megabytes away, and would run a full
  // collection every few megabytes. This is the most growth that it chooses by itself.
  setFlagsFromString('--heap-growing-percent=300');
  // Room for all the fields of a row's writer.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=4000');
  // Node 20 has no quick compiler, and spends more on optimising the SDK's code than that saves. Later ones lack the flag.
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=1000000');
  // Node's pool runs a query on each of its threads in turn. With an arena each, none would reuse what another has freed.
  process.env.DUCKDB_JE_MALLOC_CONF ??= 'narenas:1';
}
