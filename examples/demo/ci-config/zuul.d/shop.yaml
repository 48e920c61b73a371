# The two projects share a queue, so a change to either is tested on top of those ahead in both.
- queue:
    name: shop

- job:
    name: shop-tests
    description: Runs the tests of both projects, because the till uses the prices library.
    required-projects: [shop/prices, shop/till]
    pre-run: jobs/pause.sh
    run: jobs/test.sh
    timeout: 120

- project:
    name: shop/prices
    queue: shop
    check:
      jobs: [shop-tests]
    gate:
      jobs: [shop-tests]

- project:
    name: shop/till
    queue: shop
    check:
      jobs: [shop-tests]
    gate:
      jobs: [shop-tests]
