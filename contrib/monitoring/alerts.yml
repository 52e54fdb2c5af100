# Prometheus alerts for the output of `ctpc metrics`.
groups:
  - name: ctpd
    rules:
      - alert: CtpdDown
        expr: ctpd_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: ctpd does not answer. Run ctpc doctor.

      - alert: CtpdMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~"(.*/)?ctpd.prom"} > 300
        labels: {severity: warning}
        annotations:
          summary: The metrics are old. Check ctpd-metrics.timer.

      - alert: CtpdNotSynchronised
        expr: ctpd_state{state="synchronised"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: ctpd is not synchronised to UTC. Run ctpc doctor.

      - alert: CtpdConflict
        expr: ctpd_state{state="conflict"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The sources disagree, with no majority. Run ctpc sources.

      - alert: CtpdSourceOutvoted
        expr: ctpd_source_state{state="outvoted",kind!="origin"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} gives the wrong time, and may be spoofed."

      - alert: CtpdSourceLost
        expr: >
          sum without (state)
          (ctpd_source_state{state=~"invalid|silent",kind!="origin"}) == 1
          unless ctpd_source_noselect == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} gives no time. Run ctpc doctor."

      - alert: CtpdPulseLost
        expr: ctpd_source_pulse{kind="receiver"} == 0 and max_over_time(ctpd_source_pulse[1d]) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.name }} has lost its PPS. Run ctpc doctor."

      - alert: CtpdPeerLost
        # A line that names the node itself is no link.
        expr: >-
          ctpd_peer_state{state="used"} == 0 unless ignoring (state, reason)
          rate(ctpd_peer_dropped_total{reason="reflected"}[5m]) > 0
          unless ignoring (state) ctpd_peer_noselect == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The link to {{ $labels.address }} is not used. Run ctpc peers."

      - alert: CtpdSamplesNotTaken
        expr: rate(ctpd_output_taken_total[2m]) == 0 and ctpd_output_feeding == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No time daemon reads {{ $labels.name }}. Run ctpc doctor."

      - alert: CtpdClockOutsideRange
        expr: ctpd_offset_min_seconds > 0.001 or ctpd_offset_max_seconds < -0.001
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The system clock is certainly over 1 ms wrong. Run ctpc doctor.

      - alert: CtpdCrashes
        expr: increase(ctpd_engine_restarts_total[1h]) > 0 or increase(ctpd_source_restarts_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A process of ctpd has crashed. See journalctl -u ctpd.

      - alert: CtpdReloadIncomplete
        expr: ctpd_reload_failed + ctpd_restart_needed > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The last reload failed or needs a restart. Run ctpc doctor.

      - alert: CtpdClientTableFull
        expr: increase(ctpd_clients_dropped_total{reason="table_full"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: New clients are turned away. Run ctpc clients.

      - alert: CtpdLeapFileExpired
        expr: ctpd_leapfile_expiry_timestamp_seconds < time()
        labels: {severity: warning}
        annotations:
          summary: The leap second list has expired. Update tzdata and restart ctpd.
