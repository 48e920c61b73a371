/** Options, and parsers for their values, that several commands share. */
import { InvalidArgumentError } from 'commander';
import type { SluiceCommand } from './command.ts';

/** Adds an operator's command that acts on the whole site, and not on one tenant. */
export function siteCommand(program: SluiceCommand, name: string, description: string): SluiceCommand {
  return program
    .command(name)
    .description(description)
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--json', 'print JSON');
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export const portNumber = wholeNumber(0, 65_535);
