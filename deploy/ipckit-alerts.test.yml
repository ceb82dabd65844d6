# promtool test rules ipckit-alerts.test.yml
# Each alert has a series that must fire, and a healthy or short-lived twin that must not.
rule_files: [ipckit-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: ipckit_limit_usage_ratio{instance="a",container="db",limit="/dev/shm"}
        values: 0.95x20
      - series: ipckit_limit_usage_ratio{instance="a",container="web",limit="/dev/shm"}
        values: 0.1x15 0.95x4
      - series: ipckit_queue_fill_ratio{instance="a",queue="msg:/jobs"}
        values: 1x20
      - series: ipckit_queue_fill_ratio{instance="a",queue="msg:/mail"}
        values: 0.5x20
      - series: ipckit_doctor_findings{instance="a",container="db",check="deadlock",severity="error"}
        values: 1x20
      - series: ipckit_doctor_findings{instance="a",check="leaks",severity="warning"}
        values: 1x20
      - series: ipckit_look_success{instance="a",container="db"}
        values: 0x20
      - series: ipckit_look_success{instance="a"}
        values: 1x20
    alert_rule_test:
      - eval_time: 20m
        alertname: IpcLimitNearlySpent
        exp_alerts:
          - exp_labels: { instance: a, container: db, limit: /dev/shm, severity: warning }
            exp_annotations:
              summary: /dev/shm is at 95% in db on a
              description: Run 'ipckit limits -A' there for the top owners.
      - eval_time: 20m
        alertname: IpcQueueNearlyFull
        exp_alerts:
          - exp_labels: { instance: a, queue: 'msg:/jobs', severity: warning }
            exp_annotations:
              summary: msg:/jobs is at 100% in the host on a
              description: Run 'ipckit who -A' there to see who reads it.
      - eval_time: 20m
        alertname: IpcDoctorError
        exp_alerts:
          - exp_labels: { instance: a, container: db, check: deadlock, severity: critical }
            exp_annotations:
              summary: doctor finds deadlock in db on a
              description: Run 'ipckit doctor -A' there for the cause and a fix.
      - eval_time: 20m
        alertname: IpcLookFailing
        exp_alerts:
          - exp_labels: { instance: a, container: db, severity: warning }
            exp_annotations:
              summary: ipckit cannot look at db on a, so its other alerts are blind
              description: The log of the service says why.

  - interval: 1m
    input_series:
      - series: ipckit_objects{instance="a",state="orphaned",kind="sem",program="Apache"}
        values: 0+5x120
      - series: ipckit_objects{instance="a",state="orphaned",kind="shm",container="new"}
        values: _x90 500x30
      - series: ipckit_objects{instance="a",state="orphaned",kind="shm",program="steady"}
        values: 500x120
      - series: ipckit_objects{instance="a",state="in-use",kind="shm",program="busy"}
        values: 0+5x120
    alert_rule_test:
      - eval_time: 2h
        alertname: IpcObjectsLeaking
        exp_alerts:
          - exp_labels: { instance: a, program: Apache, severity: warning }
            exp_annotations:
              summary: 300 objects of Apache leaked within an hour in the host on a
              description: Run 'ipckit clean -A --all-users --dry-run' there.
          - exp_labels: { instance: a, container: new, severity: warning }
            exp_annotations:
              summary: 500 objects of an unknown program leaked within an hour in new on a
              description: Run 'ipckit clean -A --all-users --dry-run' there.
