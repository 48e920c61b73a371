#!/usr/bin/env node
/** The `sluice` command. Each command's code is imported when it runs, so that the others start quickly. */
import { Command } from 'commander';
import { runProgram, version } from './program.ts';

const program = new Command('sluice')
  .description('Tests every change exactly as it will merge, and merges only what passed.')
  .version(version())
  .showHelpAfterError('Add --help to see the usage.')
  .exitOverride();

await runProgram(program);
