# For `promtool test rules`. Each alert fires for the ill series, and not for the sound one.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'palletwise_serving{service="racks",instance="owner"}', values: 1x20}
      - {series: 'palletwise_serving{service="racks",instance="standby"}', values: 0x20}
      - {series: 'palletwise_serving{service="lanes",instance="ill"}', values: 1x4 0x15}
      - {series: 'palletwise_serving{service="design",instance="gone"}', values: 1x4 stale}
      - {series: 'up{job="palletwise",instance="owner"}', values: 1x20}
      - {series: 'up{job="palletwise",instance="gone"}', values: 1x4 0x15}
    alert_rule_test:
      - {alertname: PalletwiseNotServing, eval_time: 5m, exp_alerts: []}
      - alertname: PalletwiseNotServing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, service: lanes}
            exp_annotations: {summary: No process serves lanes.}
          - exp_labels: {severity: critical, service: design}
            exp_annotations: {summary: No process serves design.}
      - alertname: PalletwiseProcessDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: palletwise, instance: gone}
            exp_annotations:
              summary: gone does not answer. If it was a standby, there is now none.

  - interval: 1m
    input_series:
      - {series: 'palletwise_store_up{instance="away"}', values: 0x60}
      - {series: 'palletwise_store_up{instance="sound"}', values: 1x60}
      - {series: 'palletwise_store_failures_total{instance="full"}', values: 0+5x60}
      - {series: 'palletwise_store_failures_total{instance="sound"}', values: 0x8 1x50}
      - {series: 'palletwise_store_free_bytes{instance="full"}', values: 50000000000-100000000x60}
      - {series: 'palletwise_store_free_bytes{instance="sound"}', values: 50000000000-1000000x60}
      - {series: 'palletwise_faults_total{instance="ill"}', values: 0x8 1x50}
      - {series: 'palletwise_faults_total{instance="sound"}', values: 3x60}
    alert_rule_test:
      - alertname: PalletwiseDatabaseFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: away}
            exp_annotations: {summary: "away cannot reach its database, or cannot write to it."}
          - exp_labels: {severity: critical, instance: full}
            exp_annotations: {summary: "full cannot reach its database, or cannot write to it."}
      - alertname: PalletwiseDiskFilling
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: full}
            exp_annotations:
              summary: The disk of full has under 1 GB left, or fills within a day.
      - alertname: PalletwiseFaults
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: A call to ill ended INTERNAL. Its log has the traceback.}
      - {alertname: PalletwiseFaults, eval_time: 40m, exp_alerts: []}

  - interval: 1m
    input_series:
      - {series: 'palletwise_calls_total{service="shuttle",code="RESOURCE_EXHAUSTED"}', values: 0+9x60}
      - {series: 'palletwise_calls_total{service="racks",code="NOT_FOUND"}', values: 0+9x60}
      - {series: 'palletwise_call_seconds_bucket{method="Putaway",le="0.01"}', values: 0+100x20 2095+95x40}
      - {series: 'palletwise_call_seconds_bucket{method="Putaway",le="1"}', values: 0+100x61}
      - {series: 'palletwise_call_seconds_bucket{method="Putaway",le="+Inf"}', values: 0+100x61}
      - {series: 'palletwise_racks_decisions_total{site="full",outcome="floor"}', values: 0+2x60}
      - {series: 'palletwise_racks_decisions_total{site="full",outcome="slot"}', values: 0+8x60}
      - {series: 'palletwise_racks_decisions_total{site="roomy",outcome="floor"}', values: 0+1x60}
      - {series: 'palletwise_racks_decisions_total{site="roomy",outcome="slot"}', values: 0+50x60}
      - {series: 'palletwise_lanes_flagged_tasks{site="stuck"}', values: 1x60}
      - {series: 'palletwise_lanes_flagged_tasks{site="just-now"}', values: 0x14 1x45}
      - {series: 'palletwise_cluster_workers{instance="waiting"}', values: 0x60}
      - {series: 'palletwise_cluster_workers{instance="idle"}', values: 0x60}
      - {series: 'palletwise_design_open_jobs{instance="waiting",state="running"}', values: 1x60}
      - {series: 'palletwise_design_open_jobs{instance="idle",state="running"}', values: 0x60}
    alert_rule_test:
      - alertname: PalletwiseOverloaded
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, service: shuttle}
            exp_annotations: {summary: shuttle keeps turning calls away.}
      - {alertname: PalletwisePutawaySlow, eval_time: 20m, exp_alerts: []}
      - alertname: PalletwisePutawaySlow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: One putaway in a hundred takes over 100 ms.}
      - alertname: PalletwiseRacksOverflowing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, site: full}
            exp_annotations: {summary: "At full, over a tenth of the arriving pallets find no slot."}
      - alertname: PalletwiseVehicleStuck
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, site: stuck}
            exp_annotations: {summary: "At stuck, a pallet is on a vehicle that cannot go on."}
      - alertname: PalletwiseClusterEmpty
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: waiting}
            exp_annotations: {summary: "Studies wait, as waiting reaches no Dask worker."}

  # At "busy", some vehicle is always blocked, but none for long. "jammed" is freed in minute 9.
  - interval: 1m
    input_series:
      - {series: 'palletwise_lanes_blocked_vehicles{site="jammed"}', values: 3x8 0x5}
      - {series: 'palletwise_lanes_longest_block_seconds{site="jammed"}', values: 0+60x8 0x5}
      - {series: 'palletwise_lanes_blocked_vehicles{site="busy"}', values: 2x14}
      - {series: 'palletwise_lanes_longest_block_seconds{site="busy"}', values: 40x14}
    alert_rule_test:
      - {alertname: PalletwiseVehicleBlocked, eval_time: 5m, exp_alerts: []}
      - alertname: PalletwiseVehicleBlocked
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, site: jammed}
            exp_annotations:
              summary: "At jammed, a vehicle has stood blocked for over 5 minutes. Blocked vehicles: 3."
      - {alertname: PalletwiseVehicleBlocked, eval_time: 9m, exp_alerts: []}

  # No link is started at "unused", and the one at "new" waits for its site.
  - interval: 1m
    input_series:
      - {series: 'up{job="palletwise-vda5050",site="unused",instance="none"}', values: 0x20}
      - {series: 'up{job="palletwise-vda5050",site="new",instance="waits"}', values: 1x20}
      - {series: 'palletwise_serving{service="vda5050",site="new",instance="waits"}', values: 0x20}
      - {series: 'palletwise_vda5050_steering{site="new",instance="waits"}', values: 0x20}
    alert_rule_test:
      - {alertname: PalletwiseNotServing, eval_time: 15m, exp_alerts: []}
      - {alertname: PalletwiseProcessDown, eval_time: 15m, exp_alerts: []}
      - {alertname: PalletwiseNoLinkSteers, eval_time: 15m, exp_alerts: []}

  # In minute 5, the only link dies, as in Compose, where it has no `site`. That is one alert.
  - interval: 1m
    input_series:
      - {series: 'up{job="palletwise-vda5050",instance="only"}', values: 1x4 0x15}
      - {series: 'palletwise_serving{service="vda5050",instance="only"}', values: 1x4 stale}
      - {series: 'palletwise_vda5050_steering{instance="only"}', values: 1x4 stale}
    alert_rule_test:
      - {alertname: PalletwiseNoLinkSteers, eval_time: 5m, exp_alerts: []}
      - alertname: PalletwiseNoLinkSteers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: &unsteered
              summary: No link steers the VDA 5050 vehicles, so they get no orders.
      - {alertname: PalletwiseNotServing, eval_time: 15m, exp_alerts: []}
      - {alertname: PalletwiseProcessDown, eval_time: 15m, exp_alerts: []}

  # At "pair" a standby takes over from a dead link. At "cut-off" the link loses its broker.
  - interval: 1m
    input_series:
      - {series: 'up{job="palletwise-vda5050",site="pair",instance="dead"}', values: 1x4 0x15}
      - {series: 'palletwise_vda5050_steering{site="pair",instance="dead"}', values: 1x4 stale}
      - {series: 'palletwise_vda5050_steering{site="pair",instance="standby"}', values: 0x4 1x15}
      - {series: 'palletwise_vda5050_steering{site="cut-off",instance="alone"}', values: 1x4 0x15}
    alert_rule_test:
      - alertname: PalletwiseNoLinkSteers
        eval_time: 15m
        exp_alerts:
          - {exp_labels: {severity: critical, site: cut-off}, exp_annotations: *unsteered}
      - alertname: PalletwiseProcessDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: palletwise-vda5050, site: pair, instance: dead}
            exp_annotations:
              summary: dead does not answer. If it was a standby, there is now none.

  # At "ill", a failed vehicle falls silent in minute 4. At "sound", one is silent for 3 minutes.
  - interval: 1m
    input_series:
      - {series: 'palletwise_vda5050_vehicles{site="ill",state="failed"}', values: 1x3 0x40}
      - {series: 'palletwise_vda5050_vehicles{site="ill",state="silent"}', values: 0x3 1x40}
      - {series: 'palletwise_vda5050_vehicles{site="sound",state="silent"}', values: 0x3 1x3 0x36}
      - {series: 'palletwise_vda5050_vehicles{site="sound",state="paused"}', values: 2x44}
      - {series: 'palletwise_vda5050_dropped_total{site="ill",reason="malformed"}', values: 0+2x44}
      - {series: 'palletwise_vda5050_dropped_total{site="ill",reason="oversized"}', values: 0+2x44}
      - {series: 'palletwise_vda5050_dropped_total{site="sound",reason="malformed"}', values: 0x8 1x35}
      - {series: 'palletwise_vda5050_dropped_total{site="sound",reason="foreign"}', values: 0+60x44}
      - {series: 'palletwise_vda5050_faults_total{instance="ill"}', values: 0x8 1x35}
      - {series: 'palletwise_vda5050_faults_total{instance="sound"}', values: 3x44}
    alert_rule_test:
      - alertname: PalletwiseVehicleDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, site: ill}
            exp_annotations:
              summary: "VDA 5050 vehicles have been failed or silent for 5 minutes. Now: 1."
      - alertname: PalletwiseMessagesDropped
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, site: ill, reason: malformed}
            exp_annotations:
              summary: The link keeps dropping malformed messages. Its log names the sender.
          - exp_labels: {severity: warning, site: ill, reason: oversized}
            exp_annotations:
              summary: The link keeps dropping oversized messages. Its log names the sender.
      - alertname: PalletwiseLinkFaults
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: ill}
            exp_annotations: {summary: The link ill has had a fault. Its log has the traceback.}
      - {alertname: PalletwiseLinkFaults, eval_time: 40m, exp_alerts: []}
