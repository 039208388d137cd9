global:
  # Grafana assumes this interval. With Prometheus's default of a minute, its graphs of rates are empty.
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    # Name yours here. Without one, alerts fire and nobody is told.
    - static_configs: [{ targets: ["alertmanager:9093"] }]

scrape_configs:
  # For one machine, replace the discovery with: static_configs: [{ targets: ["127.0.0.1:50051"] }]
  - job_name: ludolph
    authorization:
      credentials_file: /etc/prometheus/ludolph-read-token
    dns_sd_configs:
      - { names: [ludolph-nodes.ludolph.svc.cluster.local], type: A, port: 50051 }
    relabel_configs:
      # The autoscaler asks for its metric by namespace.
      - { target_label: namespace, replacement: ludolph }
