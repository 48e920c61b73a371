#!/usr/bin/env node
/** The `sluice` command. Each command's code is imported when it runs, so that the others start quickly. */
import { Command } from 'commander';
import { addChangeCommands } from './commands/changes.ts';
import { addCheckCommand } from './commands/check.ts';
import { addClusterCommands } from './commands/cluster.ts';
import { addCompletionCommand } from './commands/completion.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addFreezeCommand } from './commands/freeze.ts';
import { addInitCommand } from './commands/init.ts';
import { addKeyCommands } from './commands/keys.ts';
import { addLogsCommand } from './commands/logs.ts';
import { addMigrateCommand } from './commands/migrate.ts';
import { addNodeCommands } from './commands/nodes.ts';
import { addOperationCommands } from './commands/operations.ts';
import { addFlakyCommands, addFreezeCommands } from './commands/policies.ts';
import { addRunCommand } from './commands/run.ts';
import { addSchemaCommand } from './commands/schema.ts';
import { addServeCommand } from './commands/serve.ts';
import { addStatusCommand } from './commands/status.ts';
import { addTokenCommand } from './commands/token.ts';
import { addTraceCommand } from './commands/trace.ts';
import { addWhyCommand } from './commands/why.ts';
import { runProgram, version } from './program.ts';

const program = new Command('sluice')
  .description('Tests every change exactly as it will merge, and merges only what passed.')
  .version(version())
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride();

addDemoCommand(program);
addInitCommand(program);
addServeCommand(program);
addDoctorCommand(program);
addChangeCommands(program);
addStatusCommand(program);
addLogsCommand(program);
addTraceCommand(program);
addCheckCommand(program);
addFreezeCommand(program);
addWhyCommand(program);
addRunCommand(program);
addSchemaCommand(program);
addMigrateCommand(program);
addOperationCommands(program);
addFreezeCommands(program);
addFlakyCommands(program);
addNodeCommands(program);
addKeyCommands(program);
addTokenCommand(program);
addClusterCommands(program);
addCompletionCommand(program);

await runProgram(program);
