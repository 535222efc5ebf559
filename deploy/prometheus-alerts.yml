# Add this file to `rule_files`, and scrape each process under the job name "ordertrail".
# Give the processes that share a journal the same `journal` label. docs/metrics.md has an example.
groups:
  - name: ordertrail-service
    rules:
      - alert: OrdertrailDown
        expr: up{job="ordertrail"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"

      - alert: OrdertrailNoPrimary
        expr: sum by (job, journal) (ordertrail_role{role="primary"}) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No process is recording {{ $labels.journal }}"

      - alert: OrdertrailJournalDown
        expr: ordertrail_journal_up == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use its journal; /readyz has the cause"

      - alert: OrdertrailTopicUnsafe
        expr: ordertrail_topic_unsafe == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.topic }} has an unsafe {{ $labels.setting }}; the log has the right value"

      - alert: OrdertrailLagging
        expr: ordertrail_lag_seconds > 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The books of {{ $labels.instance }} are {{ $value | humanizeDuration }} behind"

      - alert: OrdertrailSlowCommits
        expr: histogram_quantile(0.99, rate(ordertrail_commit_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One commit in 100 on {{ $labels.instance }} takes over {{ $value | humanizeDuration }}"

      - alert: OrdertrailDroppingClients
        expr: increase(ordertrail_http_dropped_total[10m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "Clients of {{ $labels.instance }} keep stalling; its log names them"

  - name: ordertrail-sessions
    rules:
      - alert: OrdertrailSessionDown
        expr: ordertrail_session_connected == 0 unless ordertrail_session_ended == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.session }} is not logged in, and the venue has not ended its session"

      - alert: OrdertrailLoginRefused
        expr: ordertrail_session_login_refused == 1
        labels: {severity: critical}
        annotations:
          summary: "The venue refuses the login of {{ $labels.session }}"

      - alert: OrdertrailTapBehind
        expr: ordertrail_tap_lag_seconds > 10
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.session }} is behind its capture, whose ring may drop files unread"

      - alert: OrdertrailSessionFlapping
        expr: increase(ordertrail_reconnects_total[10m]) > 5 unless ordertrail_session_ended == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.session }} keeps reconnecting"

      - alert: OrdertrailGapOpen
        expr: ordertrail_gaps{state="open"} > 0
        for: 15s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.session }} is waiting for missing messages"

      - alert: OrdertrailBooksIncomplete
        expr: ordertrail_session_complete == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The books of {{ $labels.session }} miss something; /v1/sessions says what"

      - alert: OrdertrailCriticalAlert
        expr: increase(ordertrail_alerts_total{severity="critical"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} raised {{ $labels.kind }}; see /v1/alerts"

      - alert: OrdertrailAnomalies
        expr: delta(ordertrail_anomalies[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.session }} has new anomalies; see /v1/anomalies"

  - name: ordertrail-limits
    rules:
      - alert: OrdertrailLimitNear
        expr: ordertrail_limit_use_ratio >= 0.7 < 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.firm }} has used {{ $value | humanizePercentage }} of its {{ $labels.measure }} limit in {{ $labels.currency }}"

      - alert: OrdertrailLimitReached
        expr: ordertrail_limit_use_ratio >= 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.firm }} has reached its {{ $labels.measure }} limit in {{ $labels.currency }}"
