# One node with its embedded store, Prometheus and Grafana, all published on loopback only.
#   export API_KEY=… READ_KEY=… GRAFANA_PASSWORD=…
#   docker compose --file deploy/compose/compose.yaml up --build
name: lockstep

services:
  lockstep:
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    environment:
      LOCKSTEP_API_KEYS: ${API_KEY:?set it to a long random text}
      LOCKSTEP_READ_KEYS: ${READ_KEY:?set it to another long random text}
    ports: ["127.0.0.1:7878:7878"]
    volumes: ["lockstep:/var/lib/lockstep"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than --drain-timeout.
    stop_grace_period: 30s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    secrets: [lockstep-read-key]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it to the password for the user admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/lockstep.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/datasource.yaml:/etc/grafana/provisioning/datasources/lockstep.yaml:ro
      - ../grafana/provider.yaml:/etc/grafana/provisioning/dashboards/lockstep.yaml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/lockstep.json:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

secrets:
  lockstep-read-key:
    environment: READ_KEY

volumes:
  lockstep:
  prometheus:
  grafana:
