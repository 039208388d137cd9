# Gauges of jobs and workers describe the whole database, so rules take their largest value. The two
# gauges of its health are each node's own view. Counters are per process, and are summed.
groups:
  - name: ludolph
    rules:
      - alert: LudolphDown
        expr: up{job="ludolph"} == 0 or absent(up{job="ludolph"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A node cannot be scraped, or there is none. Check the process and the read token.

      - alert: LudolphDatabaseDown
        expr: ludolph_database_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The database does not answer this node. Its log gives the cause.

      - alert: LudolphDatabaseTakesNoWrites
        expr: ludolph_database_writable == 0 and ludolph_database_up == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The database is read-only, has a full disk, or waits for a synchronous standby.

      - alert: LudolphDataLoss
        # The series is born with the first such call, which `increase` alone would miss.
        expr: |
          sum by (namespace) (
            increase(ludolph_rpcs_total{code="DataLoss"}[1h]) > 0
            or ludolph_rpcs_total{code="DataLoss"} unless ludolph_rpcs_total{code="DataLoss"} offset 1h
          )
        labels: { severity: critical }
        annotations:
          summary: Cached digits failed their checksum. Check the disk, then compute the value again.

      - alert: LudolphCallsFailing
        expr: |
          sum by (namespace) (rate(ludolph_rpcs_total{code=~"Unavailable|Internal"}[5m]))
            > 0.05 * sum by (namespace) (rate(ludolph_rpcs_total[5m]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 5% of calls fail on our side. Check the database, and the load.

      - alert: LudolphNoWorkers
        expr: max by (namespace) (ludolph_jobs_queued) > 0 and max by (namespace) (ludolph_worker_processes) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Jobs are queued, and no worker is alive.

      - alert: LudolphQueueSlow
        expr: max by (namespace) (ludolph_oldest_queued_job_seconds) > 1800
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A job has waited for half an hour. Its wait_reason says for what.

      - alert: LudolphRefusingWork
        # A client at its own quota is no fault of the service.
        expr: sum by (namespace) (rate(ludolph_limits_hit_total{reason!~".*_QUOTA"}[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The queue or the disk is full, or too many streams are open.

      - alert: LudolphFileRefused
        expr: ludolph_file_refused == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A changed token or certificate file is unusable. It grants nothing new, and a restart may fail. The log says why.

      - alert: LudolphWorkersDying
        expr: sum by (namespace) (increase(ludolph_worker_deaths_total[30m])) >= 2
        labels: { severity: warning }
        annotations:
          summary: Workers keep losing their leases. Check that --memory is below their memory limit.

      - alert: LudolphChecksFailing
        expr: increase(ludolph_failed_checks_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: A computation on this node failed a check. Test the machine's memory.

      - alert: LudolphJobsFailing
        expr: sum by (namespace) (increase(ludolph_jobs_finished_total{state="failed"}[30m])) >= 3
        labels: { severity: warning }
        annotations:
          summary: Jobs keep failing. `ludolph jobs --state failed` lists them.
