# Every job inherits from this one, unless it names another parent.
- job:
    name: base
    parent: null
    timeout: 1800

# Changes to this repository are gated too: one whose configuration does not load is refused.
- project:
    check:
      jobs: [noop]
    gate:
      jobs: [noop]
