groups:
  - name: lockstep
    rules:
      # The gauge also covers a mismatch that came before the first scrape or a restart.
      - alert: LockstepValidationMismatch
        expr: increase(lockstep_validation_mismatches_total[15m]) > 0 or lockstep_suspect_programs > 0
        labels:
          severity: critical
        annotations:
          summary: A reaction on {{ $labels.instance }} differs from the reference semantics. See /v1/reproducers.

      - alert: LockstepDeadlineMisses
        expr: |
          sum by (job, program) (rate(lockstep_deadline_misses_total[5m]))
            / sum by (job, program) (rate(lockstep_request_duration_seconds_count{operation=~"react|batch|matrix"}[5m]))
            > 0.001
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Program {{ $labels.program }} misses its deadline in {{ $value | humanizePercentage }} of requests.

      - alert: LockstepSlowReactions
        expr: |
          histogram_quantile(0.99, sum by (job, instance, le) (rate(lockstep_request_duration_seconds_bucket{operation="react"}[5m])))
            > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The p99 of single reactions on {{ $labels.instance }} is above 50 ms.

      - alert: LockstepShedding
        expr: rate(lockstep_shed_total[2m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refuses {{ $value | humanize }} requests a second for overload."

      - alert: LockstepNotReady
        expr: lockstep_ready == 0 or up{job="lockstep"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is down or cannot reach its store."
