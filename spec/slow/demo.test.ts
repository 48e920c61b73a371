/** The demo, when it does not run to its end. */
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { serve, viewOf } from '../web/fixtures.ts';
import { startDemo } from '../cli/support.ts';

test('the demo serves its page, and cleans up when it is interrupted', async () => {
  const demo = startDemo('--exit', '--port', '0', '--pace', '60');
  const url = await until(() => /Live status: (\S+)\n/.exec(demo.output.stdout)?.[1]);
  expect(await (await fetch(url)).text()).toContain('static/main.js');
  await until(async () => (await (await fetch(`${url}/status.json`)).text()).includes('"state":"running"'));

  expect(await demo.stop('SIGINT')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('before its end'),
  });
  expect(demo.leftovers()).toEqual([]);
});

test('the demo refuses a port that is taken', async () => {
  const { port } = new URL((await serve(viewOf())).url);
  const demo = startDemo('--port', port);

  expect(await demo.ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/in use.*--port/) });
  expect(demo.leftovers()).toEqual([]);
});
