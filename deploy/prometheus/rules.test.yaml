# promtool test rules rules.test.yaml
rule_files: [rules.yaml]

tests:
  - name: a queue is stuck unless it is paused
    interval: 1m
    input_series:
      - { series: 'sluice_pipeline_head_age_seconds{tenant="a",pipeline="gate"}', values: 14100+60x20 }
      - { series: 'sluice_pipeline_paused{tenant="a",pipeline="gate"}', values: 0x20 }
      - { series: 'sluice_pipeline_head_age_seconds{tenant="a",pipeline="post"}', values: 20000+60x20 }
      - { series: 'sluice_pipeline_paused{tenant="a",pipeline="post"}', values: 1x20 }
    alert_rule_test:
      - { alertname: SluiceQueueStuck, eval_time: 9m, exp_alerts: [] }
      - alertname: SluiceQueueStuck
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, tenant: a, pipeline: gate }
            exp_annotations:
              summary: One item has led a queue of a gate for over four hours.
              description: The status page says what it waits for. Mend that, or take it out with sluice dequeue.

  - name: a connection is lost when it stays down on any node
    interval: 1m
    input_series:
      - { series: 'sluice_connection_up{connection="review",instance="a"}', values: 1 0 1 0x10 }
      - { series: 'sluice_connection_up{connection="review",instance="b"}', values: 1x13 }
    alert_rule_test:
      - { alertname: SluiceConnectionLost, eval_time: 7m, exp_alerts: [] }
      - alertname: SluiceConnectionLost
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, connection: review }
            exp_annotations:
              summary: The connection review does not reach its server.
              description: The log has the reason. Check the server and the credentials. Work goes on by itself afterwards.

  - name: a node loses NATS
    interval: 1m
    input_series:
      - { series: 'sluice_nats_connected{instance="a"}', values: 1 1 0x5 }
    alert_rule_test:
      - { alertname: SluiceNatsLost, eval_time: 2m, exp_alerts: [] }
      - alertname: SluiceNatsLost
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: The node a does not reach NATS.
              description: Check the NATS servers, the network and the certificates. The node reconnects by itself.

  - name: the site has no executor
    interval: 1m
    input_series:
      - { series: 'sluice_executors', values: 1 1 0x10 }
    alert_rule_test:
      - { alertname: SluiceNoExecutors, eval_time: 6m, exp_alerts: [] }
      - alertname: SluiceNoExecutors
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: There is no executor.
              description: See which nodes run with sluice cluster, and start an executor. Builds wait until then.

  - name: a site that has Gearman needs none
    interval: 1m
    input_series:
      - { series: 'sluice_executors', values: 0x10 }
      - { series: 'sluice_connection_up{connection="gearman"}', values: 1x10 }
    alert_rule_test:
      - { alertname: SluiceNoExecutors, eval_time: 8m, exp_alerts: [] }

  - name: a zone with none matters only when builds wait for it
    interval: 1m
    input_series:
      - { series: 'sluice_executors', values: 2x20 }
      - { series: 'sluice_executors{zone="lab"}', values: 0x20 }
      - { series: 'sluice_queued_builds{zone="lab"}', values: 0x10 1x10 }
    alert_rule_test:
      - { alertname: SluiceNoExecutors, eval_time: 10m, exp_alerts: [] }
      - alertname: SluiceNoExecutors
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: critical, zone: lab }
            exp_annotations:
              summary: There is no executor in the zone lab.
              description: See which nodes run with sluice cluster, and start an executor. Builds wait until then.

  - name: a dead letter is news for half an hour
    interval: 1m
    input_series:
      - { series: 'sluice_dead_letters_total', values: 0x5 1x50 }
    alert_rule_test:
      - { alertname: SluiceDeadLetters, eval_time: 5m, exp_alerts: [] }
      - alertname: SluiceDeadLetters
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: An actor has failed on a message.
              description: Read it with sluice trace --dead-letters, and report the bug. The tracing console can retry it.
      - { alertname: SluiceDeadLetters, eval_time: 40m, exp_alerts: [] }

  - name: the scheduler is gone
    interval: 1m
    input_series:
      - { series: 'sluice_mergers', values: 1x5 stale }
    alert_rule_test:
      - { alertname: SluiceNoScheduler, eval_time: 8m, exp_alerts: [] }
      - alertname: SluiceNoScheduler
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No scheduler is running the site, or Prometheus does not reach it.
              description: Look at Prometheus's targets, and then at /health/status and the log of each scheduler.
