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
