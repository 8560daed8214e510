# For `promtool test rules`, which alerts_test.go runs. Samples are a minute apart.
rule_files: [../../../../configs/alerts.yml]
evaluation_interval: 30s

tests:
  - name: a scrape fails
    interval: 1m
    input_series:
      - series: 'up{job="pagerbridge", instance="a"}'
        values: 1 0 0 1
    alert_rule_test:
      - { eval_time: 90s, alertname: PagerbridgeUnreachable }
      - eval_time: 2m
        alertname: PagerbridgeUnreachable
        exp_alerts:
          - exp_labels: { severity: critical, job: pagerbridge, instance: a }
            exp_annotations:
              summary: "pagerbridge a does not answer"
              description: "The process is down, or the scrape's address or password is wrong."
      - { eval_time: 3m, alertname: PagerbridgeUnreachable }

  - name: nothing is scraped
    interval: 1m
    alert_rule_test:
      - eval_time: 1m
        alertname: PagerbridgeUnreachable
        exp_alerts:
          - exp_labels: { severity: critical, job: pagerbridge }
            exp_annotations:
              summary: "pagerbridge  does not answer"
              description: "The process is down, or the scrape's address or password is wrong."

  - name: the store fails
    interval: 1m
    input_series:
      - series: 'pagerbridge_healthy{instance="a"}'
        values: 1 0 1
    alert_rule_test:
      - { eval_time: 1m, alertname: PagerbridgeUnhealthy }
      - eval_time: 90s
        alertname: PagerbridgeUnhealthy
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: "pagerbridge a cannot store or dispatch pages"
              description: "Look for a full disk. The console and the log give the cause."
      - { eval_time: 2m, alertname: PagerbridgeUnhealthy }

  - name: an alarm is unanswered from the first scrape, until it is acknowledged
    interval: 1m
    input_series:
      - series: 'pagerbridge_alarms_unanswered{instance="a"}'
        values: 2 0
      - series: 'pagerbridge_alarms_awaited{instance="a"}'
        values: 5 5
    alert_rule_test:
      - eval_time: 0m
        alertname: PagerbridgeAlarmUnanswered
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: "Nobody has taken an alarm (2 in the last hour)"
              description: "Nobody further will be paged. The console's first page lists it: find somebody, then acknowledge."
      - { eval_time: 1m, alertname: PagerbridgeAlarmUnanswered }

  - name: a page waits, and so does a response
    interval: 1m
    input_series:
      - series: 'pagerbridge_queue_oldest_age_seconds{link="sms"}'
        values: 0+60x3 0
      - series: 'pagerbridge_queue_oldest_age_seconds{link="@account:lab"}'
        values: 0+60x16
    alert_rule_test:
      - { eval_time: 2m, alertname: PagerbridgePagesHeldUp }
      - eval_time: 3m
        alertname: PagerbridgePagesHeldUp
        exp_alerts:
          - exp_labels: { severity: critical, link: sms }
            exp_annotations:
              summary: "A page has waited 3m 0s for link sms"
              description: "The console's first page gives the link's last error."
      - { eval_time: 4m, alertname: PagerbridgePagesHeldUp }

  - name: a host stops polling
    interval: 1m
    input_series:
      - series: 'pagerbridge_queue_oldest_age_seconds{link="sms"}'
        values: 0+60x16
      - series: 'pagerbridge_queue_oldest_age_seconds{link="@account:lab"}'
        values: 0+60x16
    alert_rule_test:
      - { eval_time: 15m, alertname: PagerbridgeResponsesHeldUp }
      - eval_time: 16m
        alertname: PagerbridgeResponsesHeldUp
        exp_alerts:
          - exp_labels: { severity: warning, link: "@account:lab" }
            exp_annotations:
              summary: "Responses for @account:lab have waited 16m 0s"
              description: "The host has stopped polling, or does not take what is pushed to it."

  - name: a link and a host go down
    interval: 1m
    input_series:
      - series: 'pagerbridge_link_up{link="sms"}'
        values: 1 0 0 0 1
      - series: 'pagerbridge_link_up{link="@url"}'
        values: 0x4
    alert_rule_test:
      - { eval_time: 2m, alertname: PagerbridgeLinkDown }
      - eval_time: 3m
        alertname: PagerbridgeLinkDown
        exp_alerts:
          - exp_labels: { severity: critical, link: sms }
            exp_annotations:
              summary: "Link sms is down"
              description: "Its pages wait, or fail over to other devices."
      - { eval_time: 4m, alertname: PagerbridgeLinkDown }

  - name: a line goes down, and then its whole link
    interval: 1m
    input_series:
      - series: 'pagerbridge_line_up{link="east",line="COM1"}'
        values: 1 0x7
      - series: 'pagerbridge_link_up{link="east"}'
        values: 1x6 0 0
    alert_rule_test:
      - { eval_time: 5m, alertname: PagerbridgeLineDown }
      - eval_time: 6m
        alertname: PagerbridgeLineDown
        exp_alerts:
          - exp_labels: { severity: warning, link: east, line: COM1 }
            exp_annotations:
              summary: "Line COM1 of link east is down"
              description: "The link's other lines carry its pages."
      - { eval_time: 7m, alertname: PagerbridgeLineDown }

  - name: an input goes down
    interval: 1m
    input_series:
      - series: 'pagerbridge_input_up{input="ward4"}'
        values: 1 0 0 1
    alert_rule_test:
      - { eval_time: 1m, alertname: PagerbridgeInputDown }
      - eval_time: 2m
        alertname: PagerbridgeInputDown
        exp_alerts:
          - exp_labels: { severity: critical, input: ward4 }
            exp_annotations:
              summary: "Input ward4 is down"
              description: "Its serial port or connection is closed, so its sender cannot page."
      - { eval_time: 3m, alertname: PagerbridgeInputDown }

  - name: a link stays paused
    interval: 1m
    input_series:
      - series: 'pagerbridge_link_paused{link="sms"}'
        values: 1x30 0
    alert_rule_test:
      - { eval_time: 29m, alertname: PagerbridgeLinkLeftPaused }
      - eval_time: 30m
        alertname: PagerbridgeLinkLeftPaused
        exp_alerts:
          - exp_labels: { severity: warning, link: sms }
            exp_annotations:
              summary: "Link sms has been paused for half an hour"
              description: "A pause outlasts a restart. Resume the link in the console."
      - { eval_time: 31m, alertname: PagerbridgeLinkLeftPaused }

  - name: one page in ten is slow on one link, and one in a hundred on another
    interval: 1m
    input_series:
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="sms", le="60"}'
        values: 0+90x12
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="sms", le="120"}'
        values: 0+100x12
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="sms", le="+Inf"}'
        values: 0+100x12
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="tap", le="60"}'
        values: 0+99x12
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="tap", le="120"}'
        values: 0+100x12
      - series: 'pagerbridge_send_latency_seconds_bucket{instance="a", link="tap", le="+Inf"}'
        values: 0+100x12
    alert_rule_test:
      - { eval_time: 10m, alertname: PagerbridgeSlow }
      - eval_time: 12m
        alertname: PagerbridgeSlow
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, link: sms }
            exp_annotations:
              summary: "One page in twenty takes over a minute to leave by link sms"
              description: "The link may be given more than it can carry."

  - name: a page fails
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: 0x40
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="failed"}'
        values: 0x19 1x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="sent"}'
        values: 0+5x40
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="response", outcome="failed"}'
        values: 0+1x40
    alert_rule_test:
      - { eval_time: 19m, alertname: PagerbridgePagesLost }
      - eval_time: 20m
        alertname: PagerbridgePagesLost
        exp_alerts: &lost
          - exp_labels: { severity: warning, instance: a, link: sms }
            exp_annotations:
              summary: "Deliveries on link sms have failed or expired"
              description: "Search the console for failed and expired messages. Another device may have taken the page."
      - { eval_time: 28m, alertname: PagerbridgePagesLost, exp_alerts: *lost }
      - { eval_time: 31m, alertname: PagerbridgePagesLost }

  - name: pages expire before the first scrape after a long stop
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: 0x9 stale _x29 2390x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="expired"}'
        values: 0x9 stale _x29 3x20
    alert_rule_test:
      - { eval_time: 39m, alertname: PagerbridgePagesLost }
      - { eval_time: 40m, alertname: PagerbridgePagesLost, exp_alerts: *lost }
      - { eval_time: 48m, alertname: PagerbridgePagesLost, exp_alerts: *lost }
      - { eval_time: 51m, alertname: PagerbridgePagesLost }

  - name: as many pages expire on a restart as had before it
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: 0x19 1190x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="expired"}'
        values: 3x40
    alert_rule_test:
      - { eval_time: 19m, alertname: PagerbridgePagesLost }
      - { eval_time: 20m, alertname: PagerbridgePagesLost, exp_alerts: *lost }
      - { eval_time: 31m, alertname: PagerbridgePagesLost }

  - name: pages have expired long before the first scrape of all
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: _x20 0x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="expired"}'
        values: _x20 3x20
    alert_rule_test:
      - { eval_time: 20m, alertname: PagerbridgePagesLost, exp_alerts: *lost }
      - { eval_time: 31m, alertname: PagerbridgePagesLost }

  - name: a restart loses nothing
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: 0x19 1190x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="expired"}'
        values: 3x19 0x20
    alert_rule_test:
      - { eval_time: 20m, alertname: PagerbridgePagesLost }
      - { eval_time: 25m, alertname: PagerbridgePagesLost }

  - name: scrapes fail for a while, long after a loss
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="pagerbridge", instance="a"}'
        values: 0x19 stale _x14 0x20
      - series: 'pagerbridge_deliveries_total{job="pagerbridge", instance="a", link="sms", kind="page", outcome="expired"}'
        values: 3x19 stale _x14 3x20
    alert_rule_test:
      - { eval_time: 35m, alertname: PagerbridgePagesLost }
      - { eval_time: 40m, alertname: PagerbridgePagesLost }

  - name: one input is silent, and another is so because it is down
    interval: 1m
    input_series:
      - series: 'pagerbridge_input_silent{instance="a", input="ward4"}'
        values: 0 1 0
      - series: 'pagerbridge_input_silent{instance="a", input="serial"}'
        values: 1 1 1
      - series: 'pagerbridge_input_up{instance="a", input="serial"}'
        values: 0 0 0
    alert_rule_test:
      - eval_time: 1m
        alertname: PagerbridgeInputSilent
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, input: ward4 }
            exp_annotations:
              summary: "Input ward4 is silent"
              description: "No page or keep-alive has come within its expect_every. Check the sender and its cable."
      - { eval_time: 2m, alertname: PagerbridgeInputSilent }

  - name: a refused reload is left unmended
    interval: 1m
    input_series:
      - series: 'pagerbridge_reload_refused{instance="a"}'
        values: 0 1x5 0
    alert_rule_test:
      - { eval_time: 5m, alertname: PagerbridgeReloadRefused }
      - eval_time: 6m
        alertname: PagerbridgeReloadRefused
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: "pagerbridge a has refused a reload"
              description: "The earlier configuration is in force. Run pagerbridge reload to see why."
      - { eval_time: 7m, alertname: PagerbridgeReloadRefused }
