# For `promtool test rules`. Each alert is shown silent, and then firing.
rule_files: [alerts.yaml]
tests:
  - name: a process that is away
    interval: 1m
    input_series:
      - {series: 'up{job="udgate", instance="a"}', values: 0x20}
      - {series: 'up{job="udgate", instance="b"}', values: 1x20}
      - {series: 'up{job="other", instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: UdgateDown, eval_time: 1m}
      - alertname: UdgateDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: udgate, instance: a}
            exp_annotations:
              summary: a does not answer on --admin-listen. Read its log.

  - name: a reload that failed
    interval: 1m
    input_series:
      - {series: 'udgate_config_reload_successful{instance="a"}', values: 1 0x20}
    alert_rule_test:
      - {alertname: UdgateReloadFailed, eval_time: 4m}
      - alertname: UdgateReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: a refused its settings, and would not start with them. Run udgate config check.

  - name: one upstream of two
    interval: 1m
    input_series:
      - {series: 'udgate_upstream_up{instance="a", upstream="ldap://one"}', values: 0x20}
      - {series: 'udgate_upstream_up{instance="a", upstream="ldap://two"}', values: 1x20}
    alert_rule_test:
      - {alertname: UdgateUpstreamDown, eval_time: 4m}
      - alertname: UdgateUpstreamDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, upstream: "ldap://one"}
            exp_annotations:
              summary: a cannot reach ldap://one.

  - name: the last upstream
    interval: 1m
    input_series:
      - {series: 'udgate_upstream_up{instance="a", upstream="ldap://one"}', values: 0x20}
      - {series: 'udgate_upstream_up{instance="a", upstream="ldap://two"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: UdgateNoUpstream, eval_time: 9m}
      - alertname: UdgateNoUpstream
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: a reaches no LDAP server, and fails every operation.

  - name: failures count, and callers' mistakes do not
    interval: 1m
    input_series:
      - {series: 'udgate_gateway_requests_total{instance="a", message="dsml", status="200"}', values: 0+90x20}
      - {series: 'udgate_gateway_requests_total{instance="a", message="dsml", status="503"}', values: 0+10x20}
      - {series: 'udgate_gateway_requests_total{instance="b", message="dsml", status="404"}', values: 0+10x20}
    alert_rule_test:
      - {alertname: UdgateRequestsFailing, eval_time: 4m}
      - alertname: UdgateRequestsFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: a answers 10% of requests with 502, 503 or 504.

  - name: failures under status 200 count too
    interval: 1m
    input_series:
      - {series: 'udgate_gateway_requests_total{instance="a", message="dsml", status="200"}', values: 0+100x20}
      - {series: 'udgate_gateway_masked_failures_total{instance="a"}', values: 0+20x20}
      - {series: 'udgate_gateway_requests_total{instance="b", message="dsml", status="200"}', values: 0+100x20}
      - {series: 'udgate_gateway_masked_failures_total{instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: UdgateRequestsFailing, eval_time: 4m}
      - alertname: UdgateRequestsFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: a answers 20% of requests with 502, 503 or 504.

  - name: a share that stays full
    interval: 1m
    input_series:
      - {series: 'udgate_gateway_share_waiting{instance="a", resource="body_bytes"}', values: 0 3x20}
      - {series: 'udgate_gateway_share_waiting{instance="a", resource="reply_bytes"}', values: 0 3 3 0x20}
    alert_rule_test:
      - {alertname: UdgateShareExhausted, eval_time: 9m}
      - alertname: UdgateShareExhausted
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, resource: body_bytes}
            exp_annotations:
              summary: Requests on a wait for body_bytes. The console shows who is using them.

  - name: waiters that stay, and not a burst
    interval: 1m
    input_series:
      - {series: 'udgate_pool_waiters{instance="a"}', values: 0 50 50 0 0 0 0 3x10}
    alert_rule_test:
      - {alertname: UdgatePoolExhausted, eval_time: 6m}
      - alertname: UdgatePoolExhausted
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Operations on a wait for LDAP sessions. Look for a slow upstream, or raise the limits of gateway.pool.

  - name: slow writes, and not long searches
    interval: 1m
    input_series:
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="a", operation="modify", le="1"}', values: 0+90x20}
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="a", operation="modify", le="2.5"}', values: 0+100x20}
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="a", operation="modify", le="+Inf"}', values: 0+100x20}
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="b", operation="search", le="1"}', values: 0+90x20}
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="b", operation="search", le="2.5"}', values: 0+100x20}
      - {series: 'udgate_gateway_operation_duration_seconds_bucket{instance="b", operation="search", le="+Inf"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: UdgateWritesSlow, eval_time: 9m}
      - alertname: UdgateWritesSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations:
              summary: Over 1% of writes through a take more than a second.

  - name: a store that fails
    interval: 1m
    input_series:
      - {series: 'udgate_udr_operations_total{instance="a", operation="add", result="unavailable"}', values: 0+25x20}
      - {series: 'udgate_udr_operations_total{instance="a", operation="search", result="noSuchObject"}', values: 0+75x20}
    alert_rule_test:
      - {alertname: UdgateOperationsFailing, eval_time: 4m}
      - alertname: UdgateOperationsFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The core a fails 25% of operations. Read its log, and check its store.

  - name: a transaction that expires
    interval: 1m
    input_series:
      - {series: 'udgate_udr_transactions_total{instance="a", outcome="expired"}', values: 0x9 1x10}
      - {series: 'udgate_udr_transactions_total{instance="a", outcome="aborted"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: UdgateTransactionsExpiring, eval_time: 9m}
      - alertname: UdgateTransactionsExpiring
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, outcome: expired}
            exp_annotations:
              summary: A front end of a starts transactions and does not end them.

  - name: two cores with one late notification
    interval: 1m
    input_series:
      - {series: 'udgate_udr_notifications_oldest_age_seconds{instance="a", destination="hss-1"}', values: 0+60x20}
      - {series: 'udgate_udr_notifications_oldest_age_seconds{instance="b", destination="hss-1"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: UdgateNotificationsLate, eval_time: 5m}
      - alertname: UdgateNotificationsLate
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, destination: hss-1}
            exp_annotations:
              summary: A notification for hss-1 has waited over five minutes. Check that front end.

  - name: a backlog that stays
    interval: 1m
    input_series:
      - {series: 'udgate_udr_notifications_pending{instance="a", destination="hss-1"}', values: 20000x20}
      - {series: 'udgate_udr_notifications_pending{instance="a", destination="hss-2"}', values: 50x20}
    alert_rule_test:
      - {alertname: UdgateNotificationBacklog, eval_time: 9m}
      - alertname: UdgateNotificationBacklog
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, destination: hss-1}
            exp_annotations:
              summary: 20000 notifications wait for hss-1, which is not keeping up.

  - name: a front end is missing during a restart, and later for good
    interval: 1m
    input_series:
      - {series: 'udgate_udr_notifications_orphaned{instance="a", destination="hss-1"}', values: 1x2 0x2 1x10}
    alert_rule_test:
      - {alertname: UdgateNotificationsOrphaned, eval_time: 10m}
      - alertname: UdgateNotificationsOrphaned
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, destination: hss-1}
            exp_annotations:
              summary: No running core has a front end for hss-1. Restore it within max_age, or its subscriptions end.

  - name: one parked notification
    interval: 1m
    input_series:
      - {series: 'udgate_udr_notifications_parked{instance="a", destination="hss-1"}', values: 0x4 1x10}
    alert_rule_test:
      - {alertname: UdgateNotificationsParked, eval_time: 4m}
      - alertname: UdgateNotificationsParked
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, destination: hss-1}
            exp_annotations:
              summary: Notifications for hss-1 are parked. Mend that front end, then send them again from the console.
