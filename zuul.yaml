# Sluice's own gate. Try a job on your working copy with "sluice run sluice-lint".
- job:
    name: sluice-lint
    description: The formatter, the linter, the type checker and the search for unused code.
    run: .ci/jobs/lint.sh
    timeout: 900
    reuse: true

- job:
    name: sluice-test
    description: The quick tests, which need only Node and git.
    run: .ci/jobs/test.sh
    timeout: 1200

- job:
    name: sluice-slow
    description: Hundreds of seeds, crashes, restores and the other tests that take long.
    run: .ci/jobs/slow.sh
    timeout: 1800

- project:
    check:
      jobs: [sluice-lint, sluice-test, sluice-slow]
    gate:
      jobs: [sluice-lint, sluice-test, sluice-slow]
