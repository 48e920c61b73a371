import { expect, test } from 'vitest';
import { busyTenant, change, done, finished, gate, item, job, serve, tenant, viewOf } from './fixtures.ts';

function wordsOf(page: string): string {
  return page.replace(/<[^>]*>/g, '').replace(/\s+/g, ' ');
}

test('the page tells what a busy tenant is doing', async () => {
  const words = wordsOf(await (await serve(viewOf(busyTenant()))).text('/'));

  for (const phrase of [
    'The configuration has 1 error and 1 warning',
    'error · org/app · main · zuul.yaml:3',
    'Paused.',
    'Disabled after',
    'tested with its dependencies org/app#under',
    'Queue shared · tests up to 3 at once',
    'merges together with org/lib#ring-b on top of org/app#first · restarted',
    'deploy waits for the semaphore staging',
    'It ran for more than 60 s. timed out',
    'Outside the window Subject of late',
    'waiting for a place in the window',
    'Subject of landed merged',
    'It conflicts in README.md',
    'Kept out org/app#eager',
  ]) {
    expect(words).toContain(phrase);
  }
});

test.each([
  ['no tenants', viewOf(), 'This site has no tenants'],
  ['a tenant that is loading', viewOf(tenant([], { ready: false })), 'Reading the configuration'],
  [
    'one that failed to',
    viewOf(tenant([], { ready: false, loadError: 'No such project' })),
    'No such project',
  ],
  ['no pipelines', viewOf(tenant([])), 'No pipelines yet'],
  ['an idle pipeline', viewOf(tenant([gate([])])), 'Nothing is queued'],
])('the page of a site with %s says so', async (_site, view, phrase) => {
  expect(await (await serve(view)).text('/')).toContain(phrase);
});

test("users' text stays text", async () => {
  const text = `"'><marquee>`;
  const url = 'javascript:alert(1)';
  const evil = change(text, { author: text, branch: text, url });
  const subject = { kind: 'change', change: evil } as const;
  const jobs = [
    done(text, 'FAILURE', { detail: text, logUrl: url, changes: [text] }),
    job('b', { logUrl: `/${text}` }),
  ];

  const pipeline = gate([], {
    name: text,
    description: text,
    queues: [
      {
        name: text,
        window: 1,
        items: [item('a', { subject, jobs, cycle: [evil, evil], carried: [evil], waitingFor: text })],
      },
    ],
    recent: [finished('b', { subject, jobs, reason: text })],
    keptOut: [{ change: evil, event: text, atMs: 0, reason: text }],
  });
  const problem = {
    severity: 'error',
    project: text,
    branch: text,
    path: text,
    line: 1,
    message: text,
  } as const;
  const response = await (
    await serve(viewOf(tenant([pipeline], { name: text, problems: [problem] })))
  ).get('/');
  const page = await response.text();

  expect(page).toContain('&quot;&#39;&gt;&lt;marquee&gt;');
  expect(page).not.toContain('<marquee');
  expect(page).not.toContain('javascript:');
  expect(response.headers.get('Content-Security-Policy')).toContain("script-src 'self';");
});

test('a long queue is cut short', async () => {
  const items = Array.from({ length: 1000 }, (_, index) => item(`n${index}`));
  const page = await (await serve(viewOf(tenant([gate(items)])))).text('/');

  expect(page).toContain('and 950 more changes');
  expect(page).not.toContain('#n50');
});

test('a tenant is chosen by name, and all that the page loads is there', async () => {
  const web = await serve(viewOf(tenant([]), tenant([gate([item('theirs')])], { name: 'other' })));
  const page = await web.text('/?tenant=other');
  const assets = new Set(page.match(/static\/[\w.]+/g));

  expect(page).toContain('org/app#theirs');
  expect((await web.get('/?tenant=none')).status).toBe(404);
  expect(assets.size).toBe(4);
  for (const asset of assets) expect((await web.get(`/${asset}`)).status, asset).toBe(200);
});
