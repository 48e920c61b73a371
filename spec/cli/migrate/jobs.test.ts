import { expect, test } from 'vitest';
import { matrixSchema } from '../../../config/items/setup/matrix.ts';
import { CI, migrate, migrateFiles, migrateJob } from './support.ts';

const MAKE = { 'runs-on': 'ubuntu-latest', steps: [{ run: 'make' }] };

const combinationsOf = ({ matrix }) => matrixSchema.parse(matrix).map(({ values }) => values);

test('a matrix keeps its combinations for Linux, and a language becomes the container', async () => {
  const { job, said } = await migrateJob({
    'runs-on': '${{ matrix.os }}',
    strategy: {
      matrix: {
        os: ['ubuntu-latest', 'windows-latest'],
        node: [20, 22],
        db: ['pg', 'lite'],
        exclude: [{ node: 20, db: 'lite' }],
        include: [{ db: 'pg', flags: '--slow' }],
      },
    },
    steps: [
      { uses: 'actions/setup-node@v4', with: { 'node-version': '${{ matrix.node }}', cache: 'npm' } },
      { run: 'npm test ${{ matrix.flags }}' },
    ],
  });

  expect(combinationsOf(job)).toEqual([
    { node: '20', db: 'pg', flags: '--slow' },
    { node: '22', db: 'pg', flags: '--slow' },
    { node: '22', db: 'lite' },
  ]);
  expect(job).toMatchObject({
    container: 'node:${{ matrix.node }}',
    cache: [{ paths: ['~/.npm'], 'key-files': ['package-lock.json'] }],
    script: expect.stringContaining('npm test ${{ matrix.flags }}\n'),
  });
  expect(said).toContain('note: Nothing is tested on windows-latest.');
});

test('combinations that may fail become a job that does not vote', async () => {
  const include = [
    { tool: { name: 'a', level: '<2' } },
    { tool: { name: 'b', level: '>2' } },
    { tool: { name: 'c', level: '3' }, shaky: true },
  ];
  const { jobs } = await migrateJob({
    strategy: { matrix: { include } },
    'continue-on-error': '${{ matrix.shaky == true }}',
    steps: [{ run: 'check "${{ matrix.tool.level }}"' }],
  });

  expect(combinationsOf(jobs['app-test']).map((values) => values['tool-level'])).toEqual(['<2', '>2']);
  expect(jobs['app-test-non-voting']).toMatchObject({
    voting: false,
    script: expect.stringContaining('check "3"'),
  });
});

test('the values of a matrix that is worked out at run time are not taken for empty', async () => {
  const { job, summaries } = await migrateJob({
    strategy: { matrix: '${{ fromJSON(vars.MATRIX) }}' },
    steps: [{ run: 'tox -e ${{ matrix.env }}' }],
  });

  expect(job.script).toContain('# run: tox -e {{ matrix.env }}');
  expect(summaries).toMatchObject([{ complete: false }]);
});

test('services, env, caches and the checkout become settings', async () => {
  const { job, project, notes } = await migrateJob(
    {
      container: { image: 'debian:12', env: { LEVEL: 'container', ANSWER: 'yes' } },
      services: {
        db: {
          image: 'postgres:16',
          env: { POSTGRES_PASSWORD: 'x' },
          ports: ['5432:5432'],
          options: '--health-cmd "pg_isready -U me" --health-interval 30s --health-retries 4 -e TZ=UTC',
        },
      },
      env: { LEVEL: 'job', URL: 'db://${{ env.HOST }}' },
      'timeout-minutes': 5,
      steps: [
        { uses: 'actions/checkout@v4', with: { submodules: 'recursive', lfs: true } },
        { uses: 'actions/cache@v4', with: { path: '~/.m2\nbuild', key: "m-${{ hashFiles('**/pom.xml') }}" } },
        { run: 'make' },
      ],
    },
    { env: { HOST: 'db', LEVEL: 'workflow' } },
  );

  expect(job).toEqual({
    name: 'app-test',
    timeout: 300,
    container: 'debian:12',
    services: {
      db: {
        image: 'postgres:16',
        env: { POSTGRES_PASSWORD: 'x', TZ: 'UTC' },
        ready: 'pg_isready -U me',
        'ready-timeout': 120,
      },
    },
    env: { ANSWER: 'yes', HOST: 'db', LEVEL: 'job', URL: 'db://db' },
    cache: [{ paths: ['~/.m2', 'build'], 'key-files': ['**/pom.xml'] }],
    script: expect.stringMatching(/^#!\/bin\/sh\n/),
  });
  expect(project).toMatchObject({ submodules: true, lfs: true });
  expect(notes).toEqual([]);
});

test('only jobs that test changes are in a pipeline, and those with secrets only in the gate', async () => {
  const { project, jobs, items } = await migrate({
    on: { pull_request: { branches: ['release/**'], paths: ['src/*.c'] } },
    jobs: {
      lint: MAKE,
      live: { ...MAKE, env: { TOKEN: '${{ secrets.API_KEY }}' } },
      report: { ...MAKE, needs: ['lint', 'live'] },
      deploy: { ...MAKE, if: "github.ref == 'refs/heads/main'" },
      announce: { ...MAKE, needs: 'deploy' },
    },
  });
  const listed = (...names) => ({ jobs: names.map((name) => ({ [name]: { branches: ['^release/.*$'] } })) });

  expect(project).toEqual({ check: listed('app-lint'), gate: listed('app-lint', 'app-live', 'app-report') });
  expect(jobs['app-report']).toMatchObject({
    dependencies: ['app-lint', 'app-live'],
    files: ['^src/[^/]*\\.c$'],
  });
  expect(jobs['app-live'].env).toEqual({ SECRET_API_KEY: { secret: 'app-secrets', key: 'API_KEY' } });
  expect(items).toContainEqual({ secret: { name: 'app-secrets', data: { API_KEY: '' } } });
});

test('jobs of one name in two workflows stay apart, and a version may come from a file', async () => {
  const steps = [{ uses: 'actions/setup-go@v5', with: { 'go-version-file': 'go.mod' } }, { run: 'go test' }];
  const { jobs, project } = await migrateFiles({
    [CI]: JSON.stringify({ on: ['push'], jobs: { build: { steps } } }),
    '.github/workflows/release.yaml': JSON.stringify({
      on: { push: { tags: ['v*'] } },
      jobs: { build: MAKE },
    }),
    'go.mod': 'module app\n\ngo 1.22\n',
  });

  expect(Object.keys(jobs)).toEqual(['app-ci-build', 'app-release-build']);
  expect(jobs['app-ci-build'].container).toBe('golang:1.22');
  expect(project.gate.jobs).toEqual(['app-ci-build']);
});

const step = (...steps) => ({ steps });
const service = (more) => ({ services: { db: { image: 'redis', ...more } } });

test.for([
  [{ environment: 'live' }, 'note: "environment" is left out'],
  [{ 'timeout-minutes': 360 }, 'note: The limit is cut to 180 minutes'],
  [{ 'runs-on': ['self-hosted', 'gpu'] }, 'note: The job runs on any executor'],
  [{ 'runs-on': 'macos-14' }, 'to do: Nothing is tested on macos-14'],
  [{ if: "github.actor == 'bot'" }, 'note: The condition is left out'],
  [{ container: { image: 'debian', options: '--privileged' } }, 'note: "options" is left out'],
  [{ steps: undefined, uses: './.github/workflows/other.yml' }, 'to do: Sluice cannot call the workflow'],
  [service({ ports: ['6380:6379'] }), 'to do: Ports are not mapped'],
  [service({ options: '--shm-size 1g' }), 'note: The option --shm-size is left out'],
  [step({ run: 'make', 'timeout-minutes': 1 }), 'note: "timeout-minutes" is left out'],
  [step({ run: 'make', with: { a: 1 } }), 'note: "with" is left out'],
  [step({ run: 'make', if: "github.event_name == 'push'" }), 'note: This step is left out'],
  [step({ run: 'echo $GITHUB_ACTOR' }), 'note: $GITHUB_ACTOR is not set'],
  [step({ run: 'make', shell: 'pwsh' }), 'to do: The shell pwsh'],
  [step({ run: 'echo "::add-mask::$KEY"' }), 'to do: Sluice does not act on ::add-mask::'],
  [step({ run: 'echo $${{ vars.PRICE }}' }), 'to do: Sluice has nothing for vars.price'],
  [step({ run: 'echo $${{ github.sha }}' }), 'to do: A value of the build cannot follow $'],
  [step({ run: 'echo ${{ 1 +' }), 'to do: An expression here is not closed'],
  [
    step({ uses: 'actions/checkout@v4', with: { 'sparse-checkout': 'a' } }),
    'note: "sparse-checkout" is left out',
  ],
  [step({ uses: 'actions/setup-go@v5', if: "github.base_ref == 'main'" }), 'note: The condition is left out'],
  [step({ uses: 'actions/setup-go@v5' }, { uses: 'actions/setup-node@v4' }), 'to do: The job runs in golang'],
  [
    step({ uses: 'actions/upload-artifact@v4', with: { path: 'a\n../b' } }),
    'to do: These paths share no folder',
  ],
  [step({ uses: 'dtolnay/rust-toolchain@clippy' }), 'note: @clippy names no toolchain'],
  [step({ uses: 'actions-rust-lang/setup-rust-toolchain@v1' }), 'RUSTFLAGS'],
  [
    step({ uses: 'actions/cache@v4', with: { path: '/opt/x', key: 'k' } }),
    'note: The cache goes without /opt/x',
  ],
  [
    step(
      { run: 'echo V=20 >>$GITHUB_ENV' },
      { uses: 'actions/setup-node@v4', with: { 'node-version': '${{ env.V }}' } },
    ),
    'to do: This value is known only once the job runs',
  ],
  [
    step(
      { uses: 'actions/download-artifact@v4' },
      { uses: 'actions/upload-artifact@v4', if: 'failure()', with: { path: 'core' } },
    ),
    'note: The artifact is kept only if the job passes',
  ],
] as const)('%j is reported', async ([job, note]) => {
  expect((await migrateJob(job)).said).toContain(note);
});

test.for([
  [{ schedule: [{ cron: '0 0 * * *' }] }, 'The event schedule is left out'],
  [{ pull_request_target: null }, 'The event pull_request_target is left out'],
  [{ push: { 'branches-ignore': ['wip'] } }, 'The filter of branches is left out'],
  [{ pull_request: { paths: ['**', '!docs/**'] } }, 'A filter with ! is left out'],
] as const)('the trigger %j is reported', async ([on, note]) => {
  expect((await migrateJob({}, { on })).said).toContain(note);
});
