# Disposable servers for development. The ports are unusual so as not to clash with installed servers.
#
#   docker compose -f docker/compose.yaml up --wait
#   export QUERN_TEST_POSTGRES_URL=postgres://postgres:quern@127.0.0.1:25432/postgres
#   export QUERN_TEST_MYSQL_URL=mysql://root:quern@127.0.0.1:23306/test
#   export QUERN_TEST_REDIS_URL=redis://127.0.0.1:26380
name: quern

x-patience: &patience
  interval: 1s
  retries: 60

services:
  postgres:
    image: postgres:17
    command: -c fsync=off -c max_connections=300 -c timezone=Pacific/Chatham
    environment:
      POSTGRES_PASSWORD: quern
    ports: ["127.0.0.1:25432:5432"]
    healthcheck:
      <<: *patience
      test: pg_isready --host 127.0.0.1

  mariadb:
    image: mariadb:11.4
    command: --max-connections=300 --default-time-zone=+12:45 --innodb-flush-log-at-trx-commit=2
    environment:
      MARIADB_ROOT_PASSWORD: quern
      MARIADB_DATABASE: test
    ports: ["127.0.0.1:23306:3306"]
    healthcheck:
      <<: *patience
      test: healthcheck.sh --connect --innodb_initialized

  redis:
    image: redis:7.4
    command: --databases 256 --save "" --enable-debug-command yes
    ports: ["127.0.0.1:26380:6379"]
    healthcheck:
      <<: *patience
      test: redis-cli ping
