# `docker compose up` in this folder, then open http://localhost:3000. See docs/reference/live.md.
name: twin

# Docker hands its own proxy to every container, and that proxy does not know these names.
x-direct: &direct
  NO_PROXY: &own-names influxdb,localhost,127.0.0.1
  no_proxy: *own-names

services:
  # Draws the passwords and the token at the first start, and keeps them in a volume.
  secrets:
    image: &influxdb influxdb:2.7.12
    network_mode: none
    working_dir: /secrets
    entrypoint: [sh, -ec]
    command:
      - |
        for name in influxdb-password influxdb-token grafana-password; do
          test -s $$name || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > $$name
        done
    volumes:
      - secrets:/secrets

  influxdb:
    image: *influxdb
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    environment:
      <<: *direct
      # With no retention given, the bucket keeps points of any age, as runs in the past need.
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: twin
      DOCKER_INFLUXDB_INIT_BUCKET: twin
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD_FILE: /secrets/influxdb-password
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE: /secrets/influxdb-token
    ports:
      - 127.0.0.1:8086:8086
    volumes:
      - secrets:/secrets:ro
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      # The set-up runs on another port, so this answers only once the bucket exists.
      test: [CMD, curl, --fail, --silent, --noproxy, "*", "http://127.0.0.1:8086/health"]
      interval: 5s
      retries: 5
      start_period: 2m

  grafana:
    image: grafana/grafana:12.2.1
    restart: unless-stopped
    depends_on:
      influxdb: {condition: service_healthy}
    environment:
      <<: *direct
      # The image turns each GF_X__FILE into GF_X with the file's content.
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana-password
      GF_TWIN_TOKEN__FILE: /secrets/influxdb-token
      # Looking needs no login, since only this computer reaches the port.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/operations.json
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - secrets:/secrets:ro
      - grafana-data:/var/lib/grafana
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    healthcheck:
      test: [CMD, curl, --fail, --silent, --noproxy, "*", "http://127.0.0.1:3000/api/health"]
      interval: 5s
      retries: 5
      start_period: 2m

  # Any arguments go to `twin`: docker compose run --rm twin run utility --influx http://influxdb:8086
  twin:
    build: {context: .., dockerfile: docker/Dockerfile}
    depends_on:
      influxdb: {condition: service_healthy}
      grafana: {condition: service_healthy}
    entrypoint: [sh, -c, 'INFLUXDB_V2_TOKEN=$$(cat /secrets/influxdb-token) exec twin "$$@"', sh]
    command:
      - run
      - small
      - --start=now
      - --hours=24
      - --pace=${TWIN_PACE:-60}
      - --influx=http://influxdb:8086
    environment:
      <<: *direct
      INFLUXDB_V2_ORG: twin
      INFLUXDB_V2_BUCKET: twin
    volumes:
      - secrets:/secrets:ro
      - runs:/data

volumes:
  secrets:
  influxdb-data:
  influxdb-config:
  grafana-data:
  runs:
