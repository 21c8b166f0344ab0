# promtool test rules deploy/prometheus/alerts.test.yml
# In each test one series has the fault, and another stays just short of it.
rule_files: [alerts.yml]

tests:
  - name: a mismatch fires at once, and a suspect program until its mark is cleared
    interval: 1m
    input_series:
      - series: lockstep_validation_mismatches_total{instance="a"}
        values: 0x4 1x30
      - series: lockstep_validation_mismatches_total{instance="b"}
        values: 0x35
      - series: lockstep_suspect_programs{instance="b"}
        values: 0x24 1x4 0x5
    alert_rule_test:
      - { alertname: LockstepValidationMismatch, eval_time: 4m }
      - alertname: LockstepValidationMismatch
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: A reaction on a differs from the reference semantics. See /v1/reproducers.
      - alertname: LockstepValidationMismatch
        eval_time: 26m
        exp_alerts:
          - exp_labels: { severity: critical, instance: b }
            exp_annotations:
              summary: A reaction on b differs from the reference semantics. See /v1/reproducers.
      - { alertname: LockstepValidationMismatch, eval_time: 32m }

  - name: deadline misses count against the interactive requests of their program
    interval: 1m
    input_series:
      - series: lockstep_deadline_misses_total{program="late"}
        values: 0+20x15
      - series: lockstep_request_duration_seconds_count{program="late", operation="react"}
        values: 0+1000x15
      - series: lockstep_request_duration_seconds_count{program="late", operation="replay"}
        values: 0+100000x15
      - series: lockstep_deadline_misses_total{program="punctual"}
        values: 0+9x15
      - series: lockstep_request_duration_seconds_count{program="punctual", operation="batch"}
        values: 0+10000x15
    alert_rule_test:
      - { alertname: LockstepDeadlineMisses, eval_time: 4m }
      - alertname: LockstepDeadlineMisses
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, program: late }
            exp_annotations:
              summary: Program late misses its deadline in 2% of requests.

  - name: p99 looks at single reactions, not at replays
    interval: 1m
    input_series:
      - series: lockstep_request_duration_seconds_bucket{instance="a", operation="react", le="0.05"}
        values: 0+980x15
      - series: lockstep_request_duration_seconds_bucket{instance="a", operation="react", le="0.1"}
        values: 0+1000x15
      - series: lockstep_request_duration_seconds_bucket{instance="a", operation="react", le="+Inf"}
        values: 0+1000x15
      - series: lockstep_request_duration_seconds_bucket{instance="b", operation="react", le="0.05"}
        values: 0+995x15
      - series: lockstep_request_duration_seconds_bucket{instance="b", operation="react", le="0.1"}
        values: 0+1000x15
      - series: lockstep_request_duration_seconds_bucket{instance="b", operation="react", le="+Inf"}
        values: 0+1000x15
      - series: lockstep_request_duration_seconds_bucket{instance="b", operation="replay", le="+Inf"}
        values: 0+1000x15
    alert_rule_test:
      - { alertname: LockstepSlowReactions, eval_time: 9m }
      - alertname: LockstepSlowReactions
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The p99 of single reactions on a is above 50 ms.

  - name: steady shedding fires, and one burst does not
    interval: 1m
    input_series:
      - series: lockstep_shed_total{instance="a"}
        values: 0+180x10
      - series: lockstep_shed_total{instance="b"}
        values: 0x5 5000x4
    alert_rule_test:
      - alertname: LockstepShedding
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: a refuses 3 requests a second for overload.

  - name: a lasting outage fires, and an election does not
    interval: 1m
    input_series:
      - series: lockstep_ready{job="lockstep", instance="a"}
        values: 1 0x5
      - series: lockstep_ready{job="lockstep", instance="b"}
        values: 1 1 1 1 0 1
      - series: up{job="lockstep", instance="c"}
        values: 0x5
    alert_rule_test:
      - alertname: LockstepNotReady
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, job: lockstep, instance: a }
            exp_annotations:
              summary: a is down or cannot reach its store.
          - exp_labels: { severity: critical, job: lockstep, instance: c }
            exp_annotations:
              summary: c is down or cannot reach its store.
