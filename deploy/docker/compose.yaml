# PostgreSQL, one API node and two workers. docs/deploy.md has the steps.
# To upgrade, back up and run `docker compose stop api worker` first: a new version cannot
# migrate the database until every older node has stopped.
name: ludolph

x-node: &node
  image: ludolph:0.3.0
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # A directory, since a container would not see a rename over a file that is mounted alone.
  volumes: ["./secrets/ludolph:/etc/ludolph:ro"]
  depends_on:
    postgres:
      condition: service_healthy

x-settings: &settings
  # This PostgreSQL has no TLS and no published port. Drop the sslmode for one on another machine.
  LUDOLPH_DB: postgres://ludolph@postgres:5432/ludolph?sslmode=disable
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  LUDOLPH_TOKENS: /etc/ludolph/tokens
  # Memory for jobs. While no worker is alive, the API node accepts the jobs that fit this.
  LUDOLPH_MEMORY: 3GiB

services:
  api:
    <<: *node
    environment:
      <<: *settings
      LUDOLPH_WORKERS: "0"
    ports: ["127.0.0.1:50051:50051"]
    mem_limit: 1g

  worker:
    <<: *node
    environment: *settings
    deploy:
      replicas: 2
    mem_limit: 4g

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ludolph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that sets up a new database listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=ludolph]
      interval: 2s
      retries: 60

volumes:
  database:
