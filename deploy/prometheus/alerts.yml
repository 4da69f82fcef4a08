groups:
  - name: palletwise
    rules:
      # A service that was seen in the last six hours, so that it fires also when its pods are gone.
      # The link may be waiting for its first site, so it has PalletwiseNoLinkSteers instead.
      - alert: PalletwiseNotServing
        expr: >-
          count by (service) (last_over_time(palletwise_serving{service!="vda5050"}[6h]))
          unless on (service) palletwise_serving == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No process serves {{ $labels.service }}."

      # A link counts only while another one steers. Otherwise it is not in use, or none steers.
      - alert: PalletwiseProcessDown
        expr: >-
          up{job="palletwise"} == 0
          or (up{job="palletwise-vda5050"} == 0 and on (site) palletwise_vda5050_steering == 1)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. If it was a standby, there is now none."

      - alert: PalletwiseDatabaseFailing
        expr: palletwise_store_up == 0 or increase(palletwise_store_failures_total[2m]) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database, or cannot write to it."

      - alert: PalletwiseDiskFilling
        expr: >-
          palletwise_store_free_bytes < 1e9
          or predict_linear(palletwise_store_free_bytes[6h], 86400) < 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} has under 1 GB left, or fills within a day."

      - alert: PalletwiseFaults
        expr: increase(palletwise_faults_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A call to {{ $labels.instance }} ended INTERNAL. Its log has the traceback."

      - alert: PalletwiseOverloaded
        expr: sum by (service) (rate(palletwise_calls_total{code="RESOURCE_EXHAUSTED"}[2m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service }} keeps turning calls away."

      - alert: PalletwisePutawaySlow
        expr: >-
          histogram_quantile(0.99,
            sum by (le) (rate(palletwise_call_seconds_bucket{method="Putaway"}[5m]))) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One putaway in a hundred takes over 100 ms.

      - alert: PalletwiseRacksOverflowing
        expr: >-
          sum by (site) (rate(palletwise_racks_decisions_total{outcome="floor"}[30m]))
          / sum by (site) (rate(palletwise_racks_decisions_total{outcome=~"slot|floor"}[30m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "At {{ $labels.site }}, over a tenth of the arriving pallets find no slot."

      - alert: PalletwiseVehicleStuck
        expr: max by (site) (palletwise_lanes_flagged_tasks) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "At {{ $labels.site }}, a pallet is on a vehicle that cannot go on."

      # The gauge is already a length of time, so the rule needs no `for`.
      - alert: PalletwiseVehicleBlocked
        expr: >-
          max by (site) (palletwise_lanes_blocked_vehicles) > 0
          and on (site) max by (site) (palletwise_lanes_longest_block_seconds) > 300
        labels: {severity: warning}
        annotations:
          summary: >-
            At {{ $labels.site }}, a vehicle has stood blocked for over 5 minutes.
            Blocked vehicles: {{ $value }}.

      - alert: PalletwiseClusterEmpty
        expr: >-
          palletwise_cluster_workers == 0
          and on (instance) palletwise_design_open_jobs{state="running"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Studies wait, as {{ $labels.instance }} reaches no Dask worker."

      # Only where a link has steered in the last six hours.
      - alert: PalletwiseNoLinkSteers
        expr: >-
          max by (site) (max_over_time(palletwise_vda5050_steering[6h])) == 1
          unless on (site) palletwise_vda5050_steering == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No link steers the VDA 5050 vehicles, so they get no orders.

      - alert: PalletwiseVehicleDown
        expr: sum by (site) (palletwise_vda5050_vehicles{state=~"failed|silent"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "VDA 5050 vehicles have been failed or silent for 5 minutes. Now: {{ $value }}."

      # `for` is longer than the range, so that one bad message is not enough.
      - alert: PalletwiseMessagesDropped
        expr: >-
          max by (site, reason)
            (rate(palletwise_vda5050_dropped_total{reason=~"malformed|oversized"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The link keeps dropping {{ $labels.reason }} messages. Its log names the sender."

      - alert: PalletwiseLinkFaults
        expr: increase(palletwise_vda5050_faults_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The link {{ $labels.instance }} has had a fault. Its log has the traceback."
