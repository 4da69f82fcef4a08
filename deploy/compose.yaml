# deploy/make_secrets.sh deploy/secrets
# docker compose -f deploy/compose.yaml up --build
# For VDA 5050 vehicles, put `--profile vda5050` before `up`.
name: palletwise

x-access: &access
  PALLETWISE_TLS_CERT: /run/secrets/tls.crt
  PALLETWISE_TLS_KEY: /run/secrets/tls.key
  PALLETWISE_TOKENS_FILE: /run/secrets/tokens

x-stateless: &stateless
  image: palletwise:0.1.0
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *access
  secrets: [tls.crt, tls.key, tokens]

x-stateful: &stateful
  <<: *stateless
  environment:
    <<: *access
    PALLETWISE_DATABASE: postgresql://palletwise@postgres:5432/palletwise
    PALLETWISE_DATABASE_PASSWORD_FILE: /run/secrets/database_password
  secrets: [tls.crt, tls.key, tokens, database_password]
  depends_on:
    postgres: {condition: service_healthy}

# Ports are published on loopback. Take "127.0.0.1:" off those that other machines should reach.
services:
  racks:
    <<: *stateful
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [serve, racks, --standby]
    ports: ["127.0.0.1:50051:50051"]
  lanes:
    <<: *stateful
    command: [serve, lanes, --standby]
    ports: ["127.0.0.1:50052:50051"]
  # Niceness counts only within a container, so these two get a smaller share instead.
  shuttle:
    <<: *stateless
    command: [serve, shuttle, --workers=2]
    ports: ["127.0.0.1:50053:50051"]
    cpu_shares: 128
  design:
    <<: *stateful
    command: [serve, design, --workers=2]
    ports: ["127.0.0.1:50054:50051"]
    cpu_shares: 64

  # The console and the HTTP calls. It keeps uploads in /tmp and plans in its process, so run one.
  web:
    <<: *stateless
    command: [web]
    environment:
      <<: *access
      PALLETWISE_RACKS_SERVER: racks:50051
      PALLETWISE_LANES_SERVER: lanes:50051
      PALLETWISE_SHUTTLE_SERVER: shuttle:50051
      PALLETWISE_DESIGN_SERVER: design:50051
      PALLETWISE_CA_FILE: /run/secrets/ca.crt
      # Add each DNS name that callers use, after a space.
      PALLETWISE_HOST_NAMES: web
    secrets: [tls.crt, tls.key, tokens, ca.crt]
    depends_on: [racks, lanes, shuttle, design]
    ports: ["127.0.0.1:8080:8080"]
    # The image has no curl.
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - |
          import http.client, ssl
          trust = ssl.create_default_context(cafile="/run/secrets/ca.crt")
          web = http.client.HTTPSConnection("127.0.0.1:8080", context=trust)
          web.request("GET", "/healthz")
          raise SystemExit(web.getresponse().status != 200)
      interval: 10s
      timeout: 15s
      start_period: 60s

  vda5050:
    <<: *stateless
    profiles: [vda5050]
    # As variables, these would make the health check use TLS, which its port does not have.
    command:
      - vda5050
      - --server=lanes:50051
      - --ca-file=/run/secrets/ca.crt
      - --token-file=/run/secrets/link_token
    environment:
      PALLETWISE_SITE: default
      PALLETWISE_BROKER: mqtts://broker:8883
      PALLETWISE_BROKER_CA_FILE: /run/secrets/ca.crt
      PALLETWISE_BROKER_USER: palletwise-link
      PALLETWISE_BROKER_PASSWORD_FILE: /run/secrets/link_password
      PALLETWISE_METRICS_PORT: "9464"
    secrets: [ca.crt, link_token, link_password]
    depends_on: [lanes, broker]
    # A link that waits for its site is not ill. An alert tells when one stops steering.
    healthcheck:
      test: [CMD, palletwise, health, liveness, "--server=127.0.0.1:50050"]
      interval: 10s
      timeout: 15s
      start_period: 60s
  broker:
    image: eclipse-mosquitto:2.0.22
    profiles: [vda5050]
    user: "1883:1883"
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    secrets: [broker.crt, broker.key, broker_logins]
    volumes: ["./mosquitto:/mosquitto/config:ro"]
    ports: ["127.0.0.1:8883:8883"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: palletwise
      POSTGRES_PASSWORD_FILE: /run/secrets/database_password
    secrets: [database_password]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP: while it sets itself up, a passing server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=palletwise]
      interval: 2s
      retries: 60

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/palletwise.json
    secrets: [grafana_password]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/palletwise.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/palletwise.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/palletwise.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

secrets:
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}
  tokens: {file: secrets/tokens}
  database_password: {file: secrets/database_password}
  grafana_password: {file: secrets/grafana_password}
  ca.crt: {file: secrets/ca.crt}
  link_token: {file: secrets/link_token}
  link_password: {file: secrets/link_password}
  broker.crt: {file: secrets/broker.crt}
  broker.key: {file: secrets/broker.key}
  broker_logins: {file: secrets/broker_logins}

volumes:
  postgres:
  prometheus:
  grafana:
