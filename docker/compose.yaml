# Two replicas on one PostgreSQL, behind a proxy. docs/operating.md says how to start it.
name: labelbroker

x-replica: &replica
  build:
    context: ..
    dockerfile: docker/Dockerfile
  # Any other LABELBROKER_* setting goes in this file. Those below overrule it.
  env_file:
    - path: .env
      required: false
  environment:
    LABELBROKER_HOST: 0.0.0.0
    LABELBROKER_PORT: "8000"
    LABELBROKER_API_KEY: ${LABELBROKER_API_KEY:?Set it to a long random key}
    LABELBROKER_DATABASE_URL: postgresql://labelbroker@postgres/labelbroker
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set it to a long random password}
    # The replicas publish no port, so their callers are the proxy and this host.
    LABELBROKER_TRUSTED_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  # Longer than LABELBROKER_DRAIN_SECONDS.
  stop_grace_period: 35s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  replica-1: *replica
  replica-2: *replica

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: labelbroker
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it to a long random password}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first sets up the volume answers on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=labelbroker]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  proxy:
    image: caddy:2.11
    environment:
      REPLICAS: replica-1:8000 replica-2:8000
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - proxy:/data
    ports:
      # Plain HTTP, so it is published to this machine alone unless PUBLISH_AT says otherwise.
      - ${PUBLISH_AT:-127.0.0.1:8000}:8080
    depends_on:
      replica-1:
        condition: service_healthy
      replica-2:
        condition: service_healthy
    restart: unless-stopped

volumes:
  postgres:
  proxy:
