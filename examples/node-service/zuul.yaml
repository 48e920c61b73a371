- job:
    name: visits-lint
    container: node:22
    cache: [{ paths: [~/.npm], key-files: [package-lock.json] }]
    script: npm ci && npm run lint
- job:
    name: visits-test
    parent: visits-lint
    matrix: { node: [20, 22] }
    container: node:${{ matrix.node }}
    services:
      db: { image: 'postgres:16', env: { POSTGRES_PASSWORD: test }, ready: pg_isready }
    env: { DATABASE_URL: 'postgres://postgres:test@db/postgres' }
    limits: { memory: 1G, cpus: 1 }
    script: npm ci && npm test
- job:
    name: visits-pack
    container: node:22
    script: npm pack
    outputs: ['*.tgz']
- job:
    name: visits-publish
    container: node:22
    dependencies: [visits-pack]
    env:
      NPM_TOKEN: { secret: npm, key: token }
    script: |
      npm config set "$(npm config get registry | cut -d: -f2-):_authToken=$NPM_TOKEN"
      npm publish "$SLUICE_INPUTS"/visits-pack/*.tgz
# Replace this item with what "sluice encrypt --secret-name npm --field-name token" prints.
- secret: { name: npm, data: { token: not-yet-encrypted } }

- project:
    check: { jobs: [visits-lint, visits-test] }
    gate: { jobs: [visits-lint, visits-test] }
    release: { jobs: [visits-pack, visits-publish] }
