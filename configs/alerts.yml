# Prometheus alert rules for pagerbridge. They expect a scrape job named
# "pagerbridge". Send these alerts by a way that does not go through the bridge.
groups:
  - name: pagerbridge
    rules:
      - alert: PagerbridgeUnreachable
        expr: up{job="pagerbridge"} == 0 or absent(up{job="pagerbridge"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "pagerbridge {{ $labels.instance }} does not answer"
          description: "The process is down, or the scrape's address or password is wrong."

      - alert: PagerbridgeUnhealthy
        expr: pagerbridge_healthy == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "pagerbridge {{ $labels.instance }} cannot store or dispatch pages"
          description: "Look for a full disk. The console and the log give the cause."

      - alert: PagerbridgeAlarmUnanswered
        expr: pagerbridge_alarms_unanswered > 0
        labels: { severity: critical }
        annotations:
          summary: "Nobody has taken an alarm ({{ $value }} in the last hour)"
          description: "Nobody further will be paged. The console's first page lists it: find somebody, then acknowledge."

      - alert: PagerbridgePagesHeldUp
        expr: pagerbridge_queue_oldest_age_seconds{link!~"@.*"} > 120
        labels: { severity: critical }
        annotations:
          summary: "A page has waited {{ $value | humanizeDuration }} for link {{ $labels.link }}"
          description: "The console's first page gives the link's last error."

      - alert: PagerbridgeLinkDown
        expr: pagerbridge_link_up{link!~"@.*"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Link {{ $labels.link }} is down"
          description: "Its pages wait, or fail over to other devices."

      - alert: PagerbridgeLineDown
        expr: pagerbridge_line_up == 0 and on (instance, link) pagerbridge_link_up == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Line {{ $labels.line }} of link {{ $labels.link }} is down"
          description: "The link's other lines carry its pages."

      - alert: PagerbridgeInputDown
        expr: pagerbridge_input_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Input {{ $labels.input }} is down"
          description: "Its serial port or connection is closed, so its sender cannot page."

      - alert: PagerbridgeInputSilent
        expr: pagerbridge_input_silent == 1 unless pagerbridge_input_up == 0
        labels: { severity: critical }
        annotations:
          summary: "Input {{ $labels.input }} is silent"
          description: "No page or keep-alive has come within its expect_every. Check the sender and its cable."

      - alert: PagerbridgeReloadRefused
        expr: pagerbridge_reload_refused == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "pagerbridge {{ $labels.instance }} has refused a reload"
          description: "The earlier configuration is in force. Run pagerbridge reload to see why."

      # increase() misses what is lost before the first scrape. So any count also
      # fires if the process is new, or if it is not the count last seen ten minutes ago.
      - alert: PagerbridgePagesLost
        expr: |
          sum by (instance, link) (
              increase(pagerbridge_deliveries_total{kind="page", outcome=~"failed|expired"}[10m]) > 0
            or
              pagerbridge_deliveries_total{kind="page", outcome=~"failed|expired"} > 0
              and on (job, instance) time() - process_start_time_seconds < 600
            or
              pagerbridge_deliveries_total{kind="page", outcome=~"failed|expired"} > 0
              unless pagerbridge_deliveries_total == last_over_time(pagerbridge_deliveries_total{kind="page", outcome=~"failed|expired"}[1d] offset 10m)
          )
        labels: { severity: warning }
        annotations:
          summary: "Deliveries on link {{ $labels.link }} have failed or expired"
          description: "Search the console for failed and expired messages. Another device may have taken the page."

      - alert: PagerbridgeLinkLeftPaused
        expr: pagerbridge_link_paused == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Link {{ $labels.link }} has been paused for half an hour"
          description: "A pause outlasts a restart. Resume the link in the console."

      - alert: PagerbridgeSlow
        expr: histogram_quantile(0.95, sum by (instance, link, le) (rate(pagerbridge_send_latency_seconds_bucket[10m]))) > 60
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One page in twenty takes over a minute to leave by link {{ $labels.link }}"
          description: "The link may be given more than it can carry."

      - alert: PagerbridgeResponsesHeldUp
        expr: pagerbridge_queue_oldest_age_seconds{link=~"@account:.*"} > 900
        labels: { severity: warning }
        annotations:
          summary: "Responses for {{ $labels.link }} have waited {{ $value | humanizeDuration }}"
          description: "The host has stopped polling, or does not take what is pushed to it."
