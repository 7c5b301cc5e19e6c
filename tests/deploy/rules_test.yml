# For `promtool test rules`: each example rule fires when it should, and none on a gateway that is well.
rule_files: [../../deploy/phasecast.rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'node_time_seconds{instance="a",job="n"}', values: 0+60x200}
      - {series: 'phasecast_running{instance="a",job="n",gateway="well"}', values: 1x200}
      - {series: 'phasecast_report_timestamp_seconds{instance="a",job="n",gateway="well"}', values: -30+60x200}
      - {series: 'phasecast_series_health{gateway="well",series="f",health="good"}', values: 1x200}
      - {series: 'phasecast_series_health{gateway="well",series="f",health="failed"}', values: 0x200}
      - {series: 'phasecast_open_alerts{gateway="well",series="f",type="overload"}', values: 0x200}
      - {series: 'phasecast_open_alerts{gateway="well",series="f",type="inflection"}', values: 1x200}
      - {series: 'phasecast_report_timestamp_seconds{instance="a",job="n",gateway="killed"}', values: 0x200}
      - {series: 'phasecast_running{instance="a",job="n",gateway="stopped"}', values: 0x200}
      - {series: 'phasecast_running{instance="a",job="n",gateway="rebooted"}', values: 1x10}
      - {series: 'phasecast_fault{gateway="full",fault="storage_failed"}', values: 1x200}
      - {series: 'phasecast_series_health{gateway="deaf",series="f",health="no_data"}', values: 1x200}
      - {series: 'phasecast_open_alerts{gateway="deaf",series="f",type="data"}', values: 1x200}
      - {series: 'phasecast_open_alerts{gateway="hot",series="f",type="overload"}', values: 1x200}
    promql_expr_test:
      - expr: count by (alertname, gateway) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples:
          - {labels: '{alertname="PhasecastDown",gateway="killed"}', value: 1}
          - {labels: '{alertname="PhasecastDown",gateway="stopped"}', value: 1}
          - {labels: '{alertname="PhasecastMissing",gateway="rebooted"}', value: 1}
          - {labels: '{alertname="PhasecastFault",gateway="full"}', value: 1}
          - {labels: '{alertname="PhasecastNotForecasting",gateway="deaf"}', value: 1}
          - {labels: '{alertname="PhasecastDoubtfulReadings",gateway="deaf"}', value: 1}
          - {labels: '{alertname="PhasecastLimit",gateway="hot"}', value: 1}
