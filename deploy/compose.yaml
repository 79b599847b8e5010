# Copy example.env to .env, fill it in, and run `docker compose up`. See docs/deployment.md.
name: cbci

x-part: &part
  build: ..
  restart: unless-stopped
  env_file: .env
  environment:
    CBCI_PUBLIC_URL: https://${CBCI_DOMAIN:?set it in .env}
    CBCI_SECRET_KEY: ${CBCI_SECRET_KEY:?set it in .env}
    DATABASE_URL: postgres://cbci:${POSTGRES_PASSWORD:?set it in .env}@database/cbci
    REDIS_URL: redis://valkey
    # Only the proxy can reach a web process, so what it says of the client is believed.
    FORWARDED_ALLOW_IPS: "*"
  # Parts on one host share this volume. With CBCI_S3_BUCKET set, nothing in it matters.
  volumes: [data:/data]
  depends_on:
    migrate: { condition: service_completed_successfully }
    valkey: { condition: service_started }

services:
  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      CBCI_DOMAIN: ${CBCI_DOMAIN}
    volumes: [./Caddyfile:/etc/caddy/Caddyfile:ro, certificates:/data]
    depends_on: [web]

  web:
    <<: *part
    command: web --host 0.0.0.0
    deploy: { replicas: 2 }

  live-worker:
    <<: *part
    command: worker --queue live --processes 1

  calibration-worker:
    <<: *part
    command: worker --queue calibration --processes 2

  slow-worker:
    <<: *part
    command: worker --queue slow --processes 2

  scheduler:
    <<: *part
    command: scheduler

  migrate:
    <<: *part
    command: migrate
    restart: "no"
    depends_on:
      database: { condition: service_healthy }

  database:
    image: postgres:17
    restart: unless-stopped
    command: postgres -c max_connections=200
    environment:
      POSTGRES_USER: cbci
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: pg_isready --host localhost --username cbci
      interval: 2s
      retries: 30

  valkey:
    image: valkey/valkey:8
    restart: unless-stopped
    # Nothing is saved to disk: bridges resend whatever was not yet stored.
    command: ["valkey-server", "--save", ""]

volumes:
  certificates:
  data:
  database:
