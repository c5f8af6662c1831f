apiVersion: 1
providers:
  - name: drytwin
    type: file
    options: {path: /etc/grafana/provisioning/dashboards}
