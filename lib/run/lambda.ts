import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import extensions from '../extensions/registered.js';
import { lambdaTelemetry } from '../operations/telemetry.js';
import { tuneProcess } from './tune-process.js';
import { networkLimits, type Runtime } from './runtime.js';
import { settingsVariable, type Settings } from './settings.js';
import type { Step } from './step.js';

function lambdaRuntime(): Runtime {
  tuneProcess();
  const settings = JSON.parse(process.env[settingsVariable] ?? '') as Settings;
  const scratchDir = join(tmpdir(), 'redferry-work');
  // Lambda keeps /tmp when it restarts a process that timed out or ran out of memory.
  rmSync(scratchDir, { recursive: true, force: true });
  mkdirSync(scratchDir, { recursive: true });
  const memoryMb = Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE ?? settings.worker.memoryMb);
  const aws = { maxAttempts: 6, requestHandler: networkLimits };
  return { settings, aws, extensions, telemetry: lambdaTelemetry(settings), scratchDir, memoryMb };
}

/** A step as a Lambda handler, configured by the function's environment. */
export function lambdaHandler<Event, Result>(step: Step<Event, Result>): (event: Event) => Promise<Result> {
  let runtime: Runtime | undefined;
  return (event) => step(event, (runtime ??= lambdaRuntime()));
}
