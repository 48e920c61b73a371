- job:
    name: test
    run: ci/test.sh

- project:
    check:
      jobs: [test]
    gate:
      jobs: [test]
