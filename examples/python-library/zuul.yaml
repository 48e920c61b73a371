- job:
    name: shelf-lint
    container: python:3.12
    cache: [{ paths: [~/.cache/pip], key-files: [requirements.txt] }]
    script: pip install -r requirements.txt && ruff check .
- job:
    name: shelf-test
    parent: shelf-lint
    matrix: { python: ['3.11', '3.12'] }
    container: python:${{ matrix.python }}
    services:
      db: { image: 'postgres:16', env: { POSTGRES_PASSWORD: test }, ready: pg_isready }
    env: { DATABASE_URL: 'postgres://postgres:test@localhost/postgres' }
    limits: { memory: 1G }
    script: pip install -r requirements.txt && python -m pytest
- job:
    name: shelf-build
    parent: shelf-lint
    script: pip wheel --no-deps --wheel-dir dist .
    outputs: [dist/]
- job:
    name: shelf-publish
    parent: shelf-lint
    dependencies: [shelf-build]
    env:
      TWINE_USERNAME: __token__
      TWINE_PASSWORD: { secret: pypi, key: token }
    script: pip install twine && twine upload "$SLUICE_INPUTS"/shelf-build/dist/*
# Replace this item with what "sluice encrypt --secret-name pypi --field-name token" prints.
- secret: { name: pypi, data: { token: not-yet-encrypted } }

- project:
    check: { jobs: [shelf-lint, shelf-test] }
    gate: { jobs: [shelf-lint, shelf-test] }
    release: { jobs: [shelf-build, shelf-publish] }
