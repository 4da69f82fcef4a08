global:
  scrape_interval: 15s
  evaluation_interval: 15s

# Add an `alerting:` section to send the alerts to your Alertmanager.
rule_files: [alerts.yml]

scrape_configs:
  - job_name: palletwise
    static_configs:
      - targets: ["racks:9464", "lanes:9464", "shuttle:9464", "design:9464"]
  # A job of its own, as it is no fault if there is no link.
  # If you have links for several sites, give each target the label `site`.
  - job_name: palletwise-vda5050
    static_configs:
      - targets: ["vda5050:9464"]
