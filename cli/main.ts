#!/usr/bin/env node
/** The `sluice` command. Each command's code is imported when it runs, so that the others start quickly. */
import { version } from '../node/version.ts';
import { addChangeCommands } from './commands/changes.ts';
import { addClusterCommands } from './commands/cluster.ts';
import { SluiceCommand } from './commands/command.ts';
import { addCompletionCommand } from './commands/completion.ts';
import { addConfigurationCommands } from './commands/configuration.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addInitCommand } from './commands/init.ts';
import { addInspectionCommands } from './commands/inspect.ts';
import { addKeyCommands } from './commands/keys.ts';
import { addNodeCommands } from './commands/nodes.ts';
import { addOperationCommands } from './commands/operations.ts';
import { addFlakyCommands, addMergeFreezeCommands } from './commands/policies.ts';
import { addServeCommand } from './commands/serve.ts';
import { addTokenCommand } from './commands/token.ts';
import { runProgram } from './program.ts';

const program = new SluiceCommand('sluice')
  .description('Tests every change exactly as it will merge, and merges only what passed.')
  .version(version())
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride();

addDemoCommand(program);
await addInitCommand(program);
addServeCommand(program);
addDoctorCommand(program);
addChangeCommands(program);
addInspectionCommands(program);
addConfigurationCommands(program);
addOperationCommands(program);
addMergeFreezeCommands(program);
addFlakyCommands(program);
addNodeCommands(program);
addKeyCommands(program);
addTokenCommand(program);
addClusterCommands(program);
addCompletionCommand(program);

await runProgram(program);
