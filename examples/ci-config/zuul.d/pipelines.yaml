- pipeline:
    name: check
    description: Tests each proposed change by itself.
    manager: independent
    trigger:
      local:
        - event: change-proposed
    success:
      local: {}
    failure:
      local: {}

- pipeline:
    name: gate
    description: Tests approved changes on top of each other, and merges those that pass.
    manager: dependent
    precedence: high
    # Only approved changes come here, so jobs may use secrets, and another CI may be given a branch.
    post-review: true
    trigger:
      local:
        - event: change-approved
    require:
      local:
        approved: true
    success:
      local:
        merge: true
    failure:
      local: {}
