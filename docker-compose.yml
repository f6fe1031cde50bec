# docker compose up --build --scale worker=2
name: sojourn

x-sojourn: &sojourn
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  # Any other SOJOURN_* setting can be added here. An empty one counts as unset.
  environment:
    SOJOURN_REDIS_URL: redis://redis:6379/0
    SOJOURN_API_KEYS: ${SOJOURN_API_KEYS:-}
    SOJOURN_WORKERS: ${SOJOURN_WORKERS:-}
    SOJOURN_DEADLINE_SECONDS: ${SOJOURN_DEADLINE_SECONDS:-}
    SOJOURN_WORKER_MEMORY_MB: ${SOJOURN_WORKER_MEMORY_MB:-}
    SOJOURN_ROOT_PATH: ${SOJOURN_ROOT_PATH:-}
    SOJOURN_CORS_ORIGINS: ${SOJOURN_CORS_ORIGINS:-}
    SOJOURN_LOG_LEVEL: ${SOJOURN_LOG_LEVEL:-}
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *sojourn
    # This machine only, until SOJOURN_PUBLISH says otherwise. Set SOJOURN_API_KEYS before you change it.
    ports: ["${SOJOURN_PUBLISH:-127.0.0.1:8000}:8000"]
    # Long enough for a batch that uses all its time.
    stop_grace_period: 380s

  worker:
    <<: *sojourn
    # The port is for the image's health check and for metrics.
    command: [worker, --host, 0.0.0.0, --port, "8000"]
    stop_grace_period: 30s

  # Never publish this port: whoever can write to Redis can run code in the workers.
  redis:
    image: redis:7.4-alpine
    # Cached results expire and jobs do not, so volatile-lru evicts only results.
    command: [redis-server, --maxmemory, 1gb, --maxmemory-policy, volatile-lru, --appendonly, "yes", --appendfsync, always]
    restart: unless-stopped
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 24

volumes:
  redis:
