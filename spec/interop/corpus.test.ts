import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

import { checkSite } from '../../cli/offline/check.ts';
import { jobJsonOf } from '../../cli/offline/job-json.ts';
import { withSite } from '../../cli/offline/site.ts';
import { freezeCandidates } from '../../config/freeze/candidates.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import { toJson } from '../../config/yaml/json.ts';
import { CORPUS, makeMirror } from './corpus-mirror.ts';

if (!CORPUS) console.warn('The corpus suite is left out, because SLUICE_CORPUS names no folder.');

/**
 * Zuul's loader takes any mapping whose one key is a kind of item, such as `image`, for an item, and adds two
 * objects of its own to it. One graph has them among a job's variables, though no file holds them.
 */
function withoutLoaderMarks(key: string, value: unknown): unknown {
  return key === '_source_context' || key === '_start_mark' ? undefined : value;
}

describe.skipIf(!CORPUS)('the corpus', () => {
  const inCorpus = (path: string) => join(CORPUS!, path);
  let scratch: string;
  let openstack: { config: string; mirror: string };

  beforeAll(() => {
    scratch = mkdtempSync(join(tmpdir(), 'sluice-corpus-'));
    const mirror = makeMirror(
      join(scratch, 'opendev'),
      inCorpus('opendev/repos'),
      inCorpus('expected/repos'),
    );
    openstack = { config: inCorpus('expected/site.conf'), mirror };
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  test('check finds what Zuul found, and nothing else', async () => {
    const { tenants, errors } = await withSite(openstack, checkSite);

    expect(tenants).toMatchObject([{ name: 'openstack', projects: 1281 }]);
    expect(errors.map((e) => [e.severity, e.project, e.branch, e.path, e.line, e.message])).toEqual([
      [
        'warning',
        'opendev/base-jobs',
        'master',
        'zuul.d/jobs.yaml',
        25,
        expect.stringContaining('cleanup-run'),
      ],
      [
        'error',
        'opendev/base-jobs',
        'master',
        'zuul.d/jobs.yaml',
        77,
        expect.stringContaining('2.8 is unknown'),
      ],
      [
        'warning',
        'opendev/base-jobs',
        'master',
        'zuul.d/jobs.yaml',
        96,
        expect.stringContaining('cleanup-run'),
      ],
      ['error', 'openstack/glance', 'stable/2025.2', '.zuul.yaml', 159, expect.stringContaining('x/cursive')],
    ]);
  });

  test('every graph is the one that Zuul froze', async () => {
    const layout = await withSite(openstack, ({ tenantFile, load }) =>
      load(tenantFile.tenants[0]!.settings!),
    );
    const lines = gunzipSync(readFileSync(inCorpus('expected/graphs.jsonl.gz')))
      .toString()
      .trim()
      .split('\n');
    expect(lines).toHaveLength(237);

    for (const { project, branch, pipeline, jobs } of lines.map((line) =>
      JSON.parse(line, withoutLoaderMarks),
    )) {
      const target = { project: layout.tenant.projects.named(project)!, pipeline, testedRef: { branch } };
      const graph = buildGraph(freezeCandidates(layout, target));

      const label = `${project} ${branch} ${pipeline}`;
      expect
        .soft(
          graph.faults.map(({ message }) => message),
          label,
        )
        .toEqual([]);
      expect.soft(JSON.parse(toJson(graph.jobs.map(({ job }) => jobJsonOf(job)))), label).toEqual(jobs);
    }
  });
});
