apiVersion: 1
providers:
  - name: Lockstep
    type: file
    options:
      path: /etc/grafana/dashboards
