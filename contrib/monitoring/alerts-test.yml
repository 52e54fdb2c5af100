# promtool test rules alerts-test.yml: each alert keeps quiet, and then fires.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'ctpd_up', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: CtpdDown, eval_time: 6m}
      - alertname: CtpdDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "ctpd does not answer. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'node_textfile_mtime_seconds{file="/var/ctpd.prom"}', values: 0+60x4 240x30}
    alert_rule_test:
      - {alertname: CtpdMetricsStale, eval_time: 8m}
      - alertname: CtpdMetricsStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, file: /var/ctpd.prom}
            exp_annotations: {summary: "The metrics are old. Check ctpd-metrics.timer."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_state{state="synchronised"}', values: 1x4 0x30}
    alert_rule_test:
      - {alertname: CtpdNotSynchronised, eval_time: 9m}
      - alertname: CtpdNotSynchronised
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, state: synchronised}
            exp_annotations: {summary: "ctpd is not synchronised to UTC. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_state{state="conflict"}', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: CtpdConflict, eval_time: 5m}
      - alertname: CtpdConflict
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, state: conflict}
            exp_annotations: {summary: "The sources disagree, with no majority. Run ctpc sources."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_source_state{name="gps",kind="receiver",state="outvoted"}', values: 0x4 1x30}
      - {series: 'ctpd_source_state{name="far",kind="origin",state="outvoted"}', values: 1x35}
    alert_rule_test:
      - {alertname: CtpdSourceOutvoted, eval_time: 5m}
      - alertname: CtpdSourceOutvoted
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, name: gps, kind: receiver, state: outvoted}
            exp_annotations: {summary: "gps gives the wrong time, and may be spoofed."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_source_state{name="gps",kind="receiver",state="silent"}', values: 0x4 1x4 0x25}
      - {series: 'ctpd_source_state{name="gps",kind="receiver",state="invalid"}', values: 0x9 1x25}
    alert_rule_test:
      - {alertname: CtpdSourceLost, eval_time: 19m}
      - alertname: CtpdSourceLost
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, name: gps, kind: receiver}
            exp_annotations: {summary: "gps gives no time. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_source_pulse{name="gps",kind="receiver"}', values: 1x4 0x30}
      - {series: 'ctpd_source_pulse{name="usb",kind="receiver"}', values: 0x35}
    alert_rule_test:
      - {alertname: CtpdPulseLost, eval_time: 19m}
      - alertname: CtpdPulseLost
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, name: gps, kind: receiver}
            exp_annotations: {summary: "gps has lost its PPS. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_peer_state{address="b",state="used"}', values: 1x4 0x30}
      - {series: 'ctpd_peer_state{address="self",state="used"}', values: 0x35}
      - {series: 'ctpd_peer_dropped_total{address="self",reason="reflected"}', values: 0+60x35}
    alert_rule_test:
      - {alertname: CtpdPeerLost, eval_time: 19m}
      - alertname: CtpdPeerLost
        eval_time: 21m
        exp_alerts:
          - exp_labels: {severity: warning, address: b, state: used}
            exp_annotations: {summary: "The link to b is not used. Run ctpc peers."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_output_taken_total{name="SHM 0"}', values: 0+60x4 240x30}
      - {series: 'ctpd_output_feeding{name="SHM 0"}', values: 1x35}
      - {series: 'ctpd_output_taken_total{name="SHM 1"}', values: 0x35}
      - {series: 'ctpd_output_feeding{name="SHM 1"}', values: 0x35}
    alert_rule_test:
      - {alertname: CtpdSamplesNotTaken, eval_time: 9m}
      - alertname: CtpdSamplesNotTaken
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, name: SHM 0}
            exp_annotations: {summary: "No time daemon reads SHM 0. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_offset_min_seconds', values: -0.1x35}
      - {series: 'ctpd_offset_max_seconds', values: 0.1x4 -0.05x30}
    alert_rule_test:
      - {alertname: CtpdClockOutsideRange, eval_time: 14m}
      - alertname: CtpdClockOutsideRange
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The system clock is certainly over 1 ms wrong. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_engine_restarts_total', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: CtpdCrashes, eval_time: 4m}
      - alertname: CtpdCrashes
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A process of ctpd has crashed. See journalctl -u ctpd."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_leapfile_expiry_timestamp_seconds', values: 300x35}
    alert_rule_test:
      - {alertname: CtpdLeapFileExpired, eval_time: 4m}
      - alertname: CtpdLeapFileExpired
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The leap second list has expired. Update tzdata and restart ctpd."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_reload_failed', values: 0x30}
      - {series: 'ctpd_restart_needed', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: CtpdReloadIncomplete, eval_time: 9m}
      - alertname: CtpdReloadIncomplete
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The last reload failed or needs a restart. Run ctpc doctor."}

  - interval: 1m
    input_series:
      - {series: 'ctpd_clients_dropped_total{reason="table_full"}', values: 7x9 8x9}
    alert_rule_test:
      - {alertname: CtpdClientTableFull, eval_time: 9m}
      - alertname: CtpdClientTableFull
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, reason: table_full}
            exp_annotations: {summary: "New clients are turned away. Run ctpc clients."}
