#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../lib/package-root.js';
import { tuneProcess } from '../lib/run/tune-process.js';
import type { FailedRun } from '../lib/run/result.js';
import { cancelCommand } from './commands/cancel.js';
import { demoCommand } from './commands/demo.js';
import { doctorCommand } from './commands/doctor.js';
import { explainCommand } from './commands/explain.js';
import { initCommand } from './commands/init.js';
import { retryCommand } from './commands/retry.js';
import { runCommand } from './commands/run.js';
import { runsCommand } from './commands/runs.js';
import { schemaCommand } from './commands/schema.js';
import { shellCommand } from './commands/shell.js';
import { showCommand } from './commands/show.js';
import { sqlCommand } from './commands/sql.js';
import { statusCommand } from './commands/status.js';
import { printJson, reportError } from './output/messages.js';

// The SDK is pinned to a release that runs on Node 20, so its warning about later ones is no news to the user.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

tuneProcess();

// As when the output goes to `head`.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

const { version } = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8')) as { version: string };
const program = new Command('redferry')
  .description(
    'Moves bulk data into and out of Amazon Redshift through S3, with SQL in between.\nWithout --stack, jobs run on this machine against local stand-ins, kept in $REDFERRY_HOME (./.redferry).',
  )
  .version(version)
  .exitOverride();
for (const command of [
  runCommand,
  showCommand,
  schemaCommand,
  explainCommand,
  shellCommand,
  sqlCommand,
  runsCommand,
  statusCommand,
  cancelCommand,
  retryCommand,
  doctorCommand,
  initCommand,
  demoCommand,
]) {
  program.addCommand(command().copyInheritedSettings(program));
}

const given = process.argv.slice(2);
// SQL may start with a comment, which would pass for an option. No option's name holds a line end.
const args = given.map((text) => (given[0] === 'sql' && /^--(?![a-z-]+=).*[\r\n]/.test(text) ? ` ${text}` : text));

try {
  await program.parseAsync(args, { from: 'user' });
} catch (error) {
  if (!(error instanceof CommanderError)) reportError(error);
  else if (error.exitCode !== 0) {
    process.exitCode = 2;
    if (args[0] === 'run' && args.includes('--json')) {
      const message = error.message.replace(/^error: /, '');
      printJson({
        status: 'failed',
        run_id: randomUUID(),
        error: { code: 'InvalidCall', message },
      } satisfies FailedRun);
    }
  }
}
