import { Command } from 'commander';

/** An action takes the command's arguments, and then its options. */
type Action = (...args: never[]) => Promise<void>;

/** Adds to commander what every command of Sluice declares: its examples, and where its code is. */
export class SluiceCommand extends Command {
  override createCommand(name?: string): SluiceCommand {
    return new SluiceCommand(name);
  }

  /** Ends the help with these command lines. */
  examples(...lines: string[]): this {
    const list = lines.map((line) => `  ${line}`).join('\n');
    return this.addHelpText('after', `\nExample${lines.length > 1 ? 's' : ''}:\n${list}`);
  }

  /** Imports the action only when the command runs, so that the other commands start quickly. */
  runs(load: () => Promise<Action>): this {
    // Commander passes the command itself last.
    return this.action(async (...args: unknown[]) => (await load())(...(args.slice(0, -1) as never[])));
  }
}
