# Alerts for a site. Add this file to Prometheus's rule_files.
groups:
  - name: sluice
    rules:
      # Make the limit longer than your longest job, with its wait for nodes.
      - alert: SluiceQueueStuck
        expr: |
          max by (tenant, pipeline) (sluice_pipeline_head_age_seconds) > 4 * 3600
          unless max by (tenant, pipeline) (sluice_pipeline_paused) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: One item has led a queue of {{ $labels.tenant }} {{ $labels.pipeline }} for over four hours.
          description: The status page says what it waits for. Mend that, or take it out with sluice dequeue.

      - alert: SluiceConnectionLost
        expr: min by (connection) (sluice_connection_up) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The connection {{ $labels.connection }} does not reach its server.
          description: The log has the reason. Check the server and the credentials. Work goes on by itself afterwards.

      - alert: SluiceNatsLost
        expr: sluice_nats_connected == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The node {{ $labels.instance }} does not reach NATS.
          description: Check the NATS servers, the network and the certificates. The node reconnects by itself.

      - alert: SluiceNoExecutors
        expr: |
          sum(sluice_executors) == 0 unless sum(sluice_connection_up{connection="gearman"}) > 0
          or sum by (zone) (sluice_executors) == 0 and sum by (zone) (sluice_queued_builds) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: There is no executor{{ with $labels.zone }} in the zone {{ . }}{{ end }}.
          description: See which nodes run with sluice cluster, and start an executor. Builds wait until then.

      - alert: SluiceDeadLetters
        expr: sum(increase(sluice_dead_letters_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: An actor has failed on a message.
          description: Read it with sluice trace --dead-letters, and report the bug. The tracing console can retry it.

      # The other rules are silent when there is nothing to scrape.
      - alert: SluiceNoScheduler
        expr: absent(sluice_mergers)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No scheduler is running the site, or Prometheus does not reach it.
          description: Look at Prometheus's targets, and then at /health/status and the log of each scheduler.
