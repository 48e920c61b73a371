# Three nodes and three NATS servers. docs/operate/operations.md has the steps.
name: sluice

x-nats: &nats
  image: nats:2.12-alpine
  command: [--config, /etc/nats/server.conf]
  restart: unless-stopped

x-nats-environment: &nats-environment
  NATS_ROUTES: '["nats://nats-0.nats:6222", "nats://nats-1.nats:6222", "nats://nats-2.nats:6222"]'
  # In quotes, since the server reads a variable as it reads its configuration.
  SLUICE_NATS_PASSWORD: '"${NATS_PASSWORD:?}"'
  SLUICE_NATS_EXECUTOR_PASSWORD: '"${NATS_EXECUTOR_PASSWORD:?}"'

x-node: &node
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  depends_on: [nats-0, nats-1, nats-2]
  stop_grace_period: 60s
  # The jobs' sandbox makes namespaces and mounts /proc, which the default profiles forbid.
  security_opt: [seccomp=unconfined, apparmor=unconfined, systempaths=unconfined]
  environment:
    ZUUL_NATS_SERVERS: tls://sluice:${NATS_PASSWORD:?}@nats-0.nats,tls://nats-1.nats,tls://nats-2.nats
    ZUUL_KEYSTORE_PASSWORD: ${KEYSTORE_PASSWORD:?}
    ZUUL_GITHUB_TOKEN: ${GITHUB_TOKEN:?}
    ZUUL_WEBHOOK_TOKEN: ${WEBHOOK_TOKEN:?}
  configs:
    - { source: site, target: /etc/sluice/sluice.conf }
    - { source: tenants, target: /etc/sluice/main.yaml }
  healthcheck:
    test:
      [
        CMD,
        node,
        -e,
        "fetch('http://127.0.0.1:9000/health/ready').then(({ ok }) => process.exit(ok ? 0 : 1))",
      ]
    interval: 10s
    start_period: 120s

services:
  nats-0:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-0 }
    networks: { default: { aliases: [nats-0.nats] } }
    volumes: ['nats-0:/data', './nats:/etc/nats:ro', './tls:/tls:ro']
  nats-1:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-1 }
    networks: { default: { aliases: [nats-1.nats] } }
    volumes: ['nats-1:/data', './nats:/etc/nats:ro', './tls:/tls:ro']
  nats-2:
    <<: *nats
    environment: { <<: *nats-environment, NATS_NAME: nats-2 }
    networks: { default: { aliases: [nats-2.nats] } }
    volumes: ['nats-2:/data', './nats:/etc/nats:ro', './tls:/tls:ro']

  node-0:
    <<: *node
    ports: ['127.0.0.1:9000:9000']
    volumes: ['node-0:/var/lib/sluice', './tls:/tls:ro']
  node-1:
    <<: *node
    ports: ['127.0.0.1:9001:9000']
    volumes: ['node-1:/var/lib/sluice', './tls:/tls:ro']
  node-2:
    <<: *node
    ports: ['127.0.0.1:9002:9000']
    volumes: ['node-2:/var/lib/sluice', './tls:/tls:ro']

configs:
  site: { file: sluice.conf }
  tenants: { file: main.yaml }

volumes: { nats-0: {}, nats-1: {}, nats-2: {}, node-0: {}, node-1: {}, node-2: {} }
