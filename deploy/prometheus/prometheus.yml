global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: lockstep
    authorization:
      credentials_file: /run/secrets/lockstep-read-key
    static_configs:
      - targets: ["lockstep:7878"]
