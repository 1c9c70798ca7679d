# One API and two workers, with ClickHouse, and Temporal on PostgreSQL. See docs/operations.md#containers.
name: meterloom

x-meterloom: &meterloom
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 50s
  environment: &settings
    CLICKHOUSE_URL: http://meterloom:${CLICKHOUSE_PASSWORD:?set it in .env}@clickhouse:8123/meterloom
    TEMPORAL_ADDRESS: temporal:7233

services:
  api:
    <<: *meterloom
    command: api
    environment:
      <<: *settings
      METERLOOM_API_KEY: ${METERLOOM_API_KEY:?set it in .env}
      METERLOOM_TEMPORAL_UI_URL: http://127.0.0.1:8233
    ports: ["127.0.0.1:8470:8470"]
    depends_on:
      clickhouse: { condition: service_healthy }
      temporal: { condition: service_healthy }
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8470/healthz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
      interval: 5s
      start_period: 60s

  worker:
    <<: *meterloom
    command: worker
    environment:
      <<: *settings
      METERLOOM_METRICS_PORT: 9464
    deploy: { replicas: 2 }
    depends_on:
      api: { condition: service_healthy }

  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    environment:
      CLICKHOUSE_USER: meterloom
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set it in .env}
    ulimits: { nofile: 262144 }
    volumes: ["clickhouse:/var/lib/clickhouse"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://clickhouse:8123/ping"]
      interval: 5s
      start_period: 60s

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal]
      interval: 5s
      start_period: 60s

  # This image creates its own schema and the namespace `default`.
  temporal:
    image: temporalio/auto-setup:1.29.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?set it in .env}
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, temporal, operator, namespace, describe, --namespace, default, --address, "temporal:7233"]
      interval: 5s
      start_period: 120s

  temporal-ui:
    image: temporalio/ui:2.34.0
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ["127.0.0.1:8233:8080"]
    depends_on:
      temporal: { condition: service_healthy }

volumes:
  clickhouse:
  postgres:
