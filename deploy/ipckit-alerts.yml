# Alert rules for 'ipckit metrics'. The label container is absent for the host itself.
groups:
  - name: ipckit
    rules:
      - alert: IpcLimitNearlySpent
        expr: ipckit_limit_usage_ratio > 0.8
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.limit }} is at {{ $value | humanizePercentage }} in {{ or $labels.container "the host" }} on {{ $labels.instance }}'
          description: Run 'ipckit limits -A' there for the top owners.

      - alert: IpcQueueNearlyFull
        expr: ipckit_queue_fill_ratio > 0.9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.queue }} is at {{ $value | humanizePercentage }} in {{ or $labels.container "the host" }} on {{ $labels.instance }}'
          description: Run 'ipckit who -A' there to see who reads it.

      - alert: IpcDoctorError
        expr: sum without (severity) (ipckit_doctor_findings{severity="error"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'doctor finds {{ $labels.check }} in {{ or $labels.container "the host" }} on {{ $labels.instance }}'
          description: Run 'ipckit doctor -A' there for the cause and a fix.

      - alert: IpcObjectsLeaking
        expr: |
          sum without (kind, family, state) (ipckit_objects{state="orphaned"})
            - (
                sum without (kind, family, state) (ipckit_objects{state="orphaned"} offset 1h)
              or
                0 * sum without (kind, family, state) (ipckit_objects{state="orphaned"})
            ) > 100
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} objects of {{ or $labels.program "an unknown program" }} leaked within an hour in {{ or $labels.container "the host" }} on {{ $labels.instance }}'
          description: Run 'ipckit clean -A --all-users --dry-run' there.

      - alert: IpcLookFailing
        expr: ipckit_look_success == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'ipckit cannot look at {{ or $labels.container "the host" }} on {{ $labels.instance }}, so its other alerts are blind'
          description: The log of the service says why.
