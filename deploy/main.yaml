- tenant:
    name: main
    source:
      github:
        config-projects: [my-org/ci-config]
        untrusted-projects: [my-org/shop]
