import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runInProcess as sluice } from '../support/in-process.ts';

async function complete(...words: string[]): Promise<string[]> {
  const { stdout: script } = await sluice('.', 'completion');
  const ask = 'COMP_WORDS=(sluice "$@"); COMP_CWORD=$#; _sluice; echo "${COMPREPLY[*]}"';
  const answer = execFileSync('bash', ['-c', `${script}\n${ask}`, 'bash', ...words], { encoding: 'utf8' });
  return answer.split(/\s/).filter(Boolean);
}

test('bash completes commands and their options, and leaves values to file names', async () => {
  expect(await complete('fr')).toEqual(['freeze', 'freeze-merges']);
  expect(await complete('serve', '--log')).toEqual(['--log-level', '--log-format']);
  expect(await complete('serve', '-c', 'sl')).toEqual([]);
});

test('every command has an example in its help, and a place in the manual', async () => {
  const manual = readFileSync('docs/reference/commands.md', 'utf8');
  const commands = await complete('');
  expect(commands).toContain('doctor');

  for (const command of commands) {
    expect((await sluice('.', command, '--help')).stdout).toMatch(
      new RegExp(`\nExamples?:\n.*sluice ${command}`, 's'),
    );
    expect(manual).toContain(`\`${command}\``);
  }
});

test.for([
  [['stauts'], 'status'],
  [['status', '--jsno'], '--json'],
])('the typo %s gets the nearest name', async ([words, nearest]) => {
  expect(await sluice('.', ...words)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`Did you mean ${nearest}?`),
  });
});
