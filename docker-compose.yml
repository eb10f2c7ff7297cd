# `make cluster` writes random secrets and its settings to .env, then starts this. See docs/operations.md.
x-wordbet: &wordbet
  build: .
  # Compiled loops, which every new container would otherwise compile again.
  volumes: [kernels:/home/wordbet/numba]
  restart: unless-stopped
  environment:
    WORDBET_DATABASE_URL: postgresql://wordbet:${POSTGRES_PASSWORD:?run make cluster}@database/wordbet
    WORDBET_BROKER_URL: redis://:${REDIS_PASSWORD:?run make cluster}@broker
    WORDBET_STORAGE_URL: s3://wordbet
    WORDBET_PUBLIC_URL: ${PROXY_SITE:?run make cluster}
    WORDBET_ENDPOINT_ALLOW: ${WORDBET_ENDPOINT_ALLOW:-}
    WORDBET_SMTP_URL: ${WORDBET_SMTP_URL:-}
    WORDBET_MAIL_FROM: ${WORDBET_MAIL_FROM:-}
    # Only the proxy publishes a port, and it replaces any forwarding header that a client sends.
    WORDBET_TRUSTED_PROXIES: "*"
    AWS_ENDPOINT_URL: http://files:7070
    AWS_REGION: us-east-1
    AWS_ACCESS_KEY_ID: wordbet
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?run make cluster}
  depends_on:
    database: { condition: service_healthy }
    broker: { condition: service_healthy }
    files: { condition: service_healthy }

x-worker: &worker
  <<: *wordbet
  stop_grace_period: 5m
  healthcheck:
    test: [CMD, wordbet, admin, check-worker]
    interval: 30s
    timeout: 20s
    start_period: 60s

services:
  proxy:
    image: caddy:2
    restart: unless-stopped
    command: [caddy, reverse-proxy, --from, "${PROXY_SITE:?run make cluster}", --to, "web:8000"]
    ports: ["80:80", "443:443"]
    volumes: [certificates:/data]
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "80"]

  web:
    <<: *wordbet
    command: [wordbet, serve, --host, 0.0.0.0]
    stop_grace_period: 45s
    deploy: { replicas: 2 }

  scoring-worker:
    <<: *worker
    command: [wordbet, worker, --queue, scoring, --processes, "2"]

  long-worker:
    <<: *worker
    command: [wordbet, worker, --queue, long, --processes, "6"]

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: wordbet
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make cluster}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, wordbet]
      interval: 5s
      start_period: 60s

  # It needs no volume: the sweep sends again whatever it loses.
  broker:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?run make cluster}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make cluster}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep PONG]
      interval: 5s

  # An S3 gateway over a folder. Each subfolder is a bucket, so mounting the volume there creates ours.
  files:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    command: [--port, ":7070", posix, /data]
    environment:
      ROOT_ACCESS_KEY: wordbet
      ROOT_SECRET_KEY: ${S3_SECRET_KEY:?run make cluster}
    volumes: [files:/data/wordbet]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7070"]
      interval: 5s

volumes:
  certificates:
  database:
  files:
  kernels:
