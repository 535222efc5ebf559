# A rehearsal on one machine: Kafka, a simulated venue, a primary and a hot standby.
#   ORDERTRAIL_TOKEN=choose-one docker compose -f deploy/compose.yml up --build
name: ordertrail

x-ordertrail: &ordertrail
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-recorder: &recorder
  <<: *ordertrail
  command: [run, /etc/ordertrail/ordertrail.toml]
  environment:
    ORDERTRAIL_TOKEN: ${ORDERTRAIL_TOKEN:?choose a token for the HTTP API}
    SIMULATOR_PASSWORD: rehearsal
  volumes: ["./examples/compose.toml:/etc/ordertrail/ordertrail.toml:ro"]
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8470/readyz?standby=ok", timeout=3)
    interval: 5s
    start_period: 60s

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1

  simulator:
    <<: *ordertrail
    command: [simulate, --host, 0.0.0.0, --port, "15000", --sessions, "0"]

  # The two are alike, and whichever is elected records.
  primary:
    <<: *recorder
    ports: ["127.0.0.1:8470:8470"]
    depends_on: [kafka, simulator]

  standby:
    <<: *recorder
    ports: ["127.0.0.1:8471:8470"]
    depends_on:
      primary:
        condition: service_healthy

volumes:
  kafka:
