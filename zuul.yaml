# Sluice's own gate. Try a job on your working copy with "sluice run sluice-lint".
- job:
    name: sluice-node
    abstract: true
    description: Keeps npm's downloads. Each build has its own ports, on which the tests start their servers.
    network: private
    cache:
      - paths: [~/.npm]
        key-files: [package-lock.json]
    limits: { memory: 6G }

- job:
    name: sluice-lint
    parent: sluice-node
    description: The formatter, the linter, the type checker and the search for unused code.
    script: |
      npm ci --ignore-scripts --include=dev
      npm run format:check
      npm run lint
      npm run typecheck
      npm run unused
    timeout: 900
    reuse: true

- job:
    name: sluice-test
    parent: sluice-node
    description: The quick tests, and those that take long. Both need only Node and git.
    matrix:
      suite: [quick, slow]
      include:
        - { suite: quick, script: test }
        - { suite: slow, script: 'test:slow' }
    script: npm run ${{ matrix.script }}
    timeout: 1800

- project:
    check:
      jobs: [sluice-lint, sluice-test]
    gate:
      jobs: [sluice-lint, sluice-test]
