# Example alert rules for Prometheus, on the file that `metrics_file` names. See prometheus.md in the manual.
groups:
  - name: phasecast
    rules:
      - alert: PhasecastDown
        # A killed or hung daemon leaves its last file. Both times are by the gateway's clock.
        expr: >
          phasecast_running == 0
          or -phasecast_report_timestamp_seconds + on (instance, job) group_left () node_time_seconds > 120
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "phasecast is not running on {{ $labels.gateway }}"

      - alert: PhasecastMissing
        # After a reboot there is no file until the daemon has started.
        expr: last_over_time(phasecast_running[1d]) unless phasecast_running
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Nothing is heard from phasecast on {{ $labels.gateway }}"

      - alert: PhasecastFault
        expr: phasecast_fault == 1 or phasecast_series_fault == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.gateway }} has the fault {{ $labels.fault }}"

      - alert: PhasecastNotForecasting
        expr: phasecast_series_health{health=~"waiting|fallback|no_data|failed"} == 1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.series }} on {{ $labels.gateway }} has the health {{ $labels.health }}"

      - alert: PhasecastDoubtfulReadings
        expr: phasecast_open_alerts{type="data"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The readings of {{ $labels.series }} on {{ $labels.gateway }} are missing or doubtful"

      - alert: PhasecastLimit
        expr: phasecast_open_alerts{type=~"overload|reverse_flow"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.series }} on {{ $labels.gateway }} has an open {{ $labels.type }} alert"
