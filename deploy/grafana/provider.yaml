apiVersion: 1
providers:
  - name: Palletwise
    type: file
    options: {path: /etc/grafana/dashboards}
