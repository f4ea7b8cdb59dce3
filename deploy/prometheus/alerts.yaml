# Alerts for udgate. UdgateDown expects the name of the scrape job to contain "udgate".
groups:
  - name: udgate
    rules:
      - alert: UdgateDown
        expr: up{job=~".*udgate.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer on --admin-listen. Read its log."

      - alert: UdgateReloadFailed
        expr: udgate_config_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its settings, and would not start with them. Run udgate config check."

  - name: udgate-gateway
    rules:
      - alert: UdgateUpstreamDown
        expr: udgate_upstream_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach {{ $labels.upstream }}."

      - alert: UdgateNoUpstream
        expr: max without (upstream) (udgate_upstream_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} reaches no LDAP server, and fails every operation."

      # 500 is left out: it is also the status of LDAP results that a caller brings on itself.
      # On /dsml, and in a reply that streams, a failure has status 200 and counts as masked.
      - alert: UdgateRequestsFailing
        expr: |
          sum without (message, status) (
            rate(udgate_gateway_requests_total{status=~"502|503|504"}[5m]) or rate(udgate_gateway_masked_failures_total[5m]))
            / sum without (message, status) (rate(udgate_gateway_requests_total[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} answers {{ $value | humanizePercentage }} of requests with 502, 503 or 504."

      - alert: UdgatePoolExhausted
        expr: udgate_pool_waiters > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Operations on {{ $labels.instance }} wait for LDAP sessions. Look for a slow upstream, or raise the limits of gateway.pool."

      - alert: UdgateShareExhausted
        expr: udgate_gateway_share_waiting{resource!="sessions"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests on {{ $labels.instance }} wait for {{ $labels.resource }}. The console shows who is using them."

      - alert: UdgateWritesSlow
        expr: |
          histogram_quantile(0.99, sum without (operation) (
            rate(udgate_gateway_operation_duration_seconds_bucket{operation=~"add|modify|delete"}[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of writes through {{ $labels.instance }} take more than a second."

  - name: udgate-udr
    rules:
      - alert: UdgateOperationsFailing
        expr: |
          sum without (operation, result) (rate(udgate_udr_operations_total{result=~"busy|unavailable|other"}[5m]))
            / sum without (operation, result) (rate(udgate_udr_operations_total[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The core {{ $labels.instance }} fails {{ $value | humanizePercentage }} of operations. Read its log, and check its store."

      - alert: UdgateTransactionsExpiring
        expr: increase(udgate_udr_transactions_total{outcome="expired"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A front end of {{ $labels.instance }} starts transactions and does not end them."

      # Cores that share a store report the same backlog, so these take it once.
      - alert: UdgateNotificationsLate
        expr: max without (instance, pod) (udgate_udr_notifications_oldest_age_seconds) > 300
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A notification for {{ $labels.destination }} has waited over five minutes. Check that front end."

      - alert: UdgateNotificationBacklog
        expr: max without (instance, pod) (udgate_udr_notifications_pending) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} notifications wait for {{ $labels.destination }}, which is not keeping up."

      - alert: UdgateNotificationsOrphaned
        expr: max without (instance, pod) (udgate_udr_notifications_orphaned) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No running core has a front end for {{ $labels.destination }}. Restore it within max_age, or its subscriptions end."

      - alert: UdgateNotificationsParked
        expr: max without (instance, pod) (udgate_udr_notifications_parked) > 0
        labels: {severity: critical}
        annotations:
          summary: "Notifications for {{ $labels.destination }} are parked. Mend that front end, then send them again from the console."
