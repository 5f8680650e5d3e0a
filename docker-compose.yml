# A cell in containers: `docker compose up`. See docs/deployment.md.
#
#   bs, dashboard == a Unix socket in a volume ==> channel-emu <== the network `air` == ue0, ue1
#
# The operator's listener is that socket. It is on no network, so no route leads a UE to it.

x-container: &container
  image: blindlink:local
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 5m}}

x-service: &service
  <<: *container
  restart: on-failure:3
  depends_on:
    certs: {condition: service_completed_successfully}

x-check: &check
  interval: 3s
  timeout: 10s
  retries: 2
  start_period: 2m

# Healthy means attached, with frames flowing.
x-node-check: &node-check
  <<: *check
  test: [CMD, blindlink, health, node, "127.0.0.1:9100"]

# A name with no value is passed on from your shell, or from a file `.env` here.
x-logs: &logs
  BLINDLINK_LOG_FORMAT:
  BLINDLINK_LOG_LEVEL:

x-emulator: &emulator
  <<: *service
  networks: [air]
  volumes:
    - channel-emu-key:/run/blindlink/credentials/channel-emu:ro
    - operator-socket:/run/blindlink/operator
    # The emulator works in /, so the variable names the same file inside as outside.
    - type: bind
      source: ${BLINDLINK_TRACE:-/dev/null}
      target: /${BLINDLINK_TRACE:-no-trace}
      read_only: true
      # This is the default, but naming it makes Compose use Docker's newer kind of mount. That allows a colon in the
      # path, and refuses a mistyped one where the older kind makes a folder. Version 1.29 has no `create_host_path`.
      bind: {propagation: rprivate}
  environment:
    <<: *logs
    BLINDLINK_CREDENTIALS: /run/blindlink/credentials/channel-emu
    BLINDLINK_UE_LISTEN: 0.0.0.0:50052
    BLINDLINK_PACE: ${BLINDLINK_PACE:-0.05}
    BLINDLINK_ANTENNAS:
    BLINDLINK_USERS:
    BLINDLINK_MODULATION:
    BLINDLINK_SNR:
    BLINDLINK_CSIT:
    BLINDLINK_SEED:
    BLINDLINK_CHANNEL:
    BLINDLINK_TRACE:
    BLINDLINK_NORMALIZE:
    BLINDLINK_TRACE_RATE_HZ:
    BLINDLINK_COHERENCE:
    BLINDLINK_K_FACTOR_DB:
    BLINDLINK_DELAY_SPREAD_NS:
    BLINDLINK_DOPPLER_HZ:
    BLINDLINK_CORRELATION:
    BLINDLINK_CORRELATION_LEVEL:
    BLINDLINK_BS_CORRELATION:
    BLINDLINK_UE_CORRELATION:
    BLINDLINK_PATH_LOSS_DB:
    BLINDLINK_VARIABLE:
    BLINDLINK_AXES:
    BLINDLINK_DELAYS:
    BLINDLINK_MAX_TRACE_GIB:
    BLINDLINK_CSIT_ERROR_DB:
    BLINDLINK_CSIT_DELAY:
    BLINDLINK_MISMATCH_GAIN_DB:
    BLINDLINK_MISMATCH_PHASE_DEG:
    BLINDLINK_PHASE_OFFSET_DEG:
    BLINDLINK_CFO_HZ:
    BLINDLINK_TIMING_OFFSET_NS:
    BLINDLINK_CLOCK_PPM:
    BLINDLINK_PHASE_OFFSET_DEG_PER_UE:
    BLINDLINK_CFO_HZ_PER_UE:
    BLINDLINK_TIMING_OFFSET_NS_PER_UE:
    BLINDLINK_CLOCK_PPM_PER_UE:
    BLINDLINK_WAVEFORM:
    BLINDLINK_FRAME:
    BLINDLINK_SAMPLE_RATE_HZ:
    BLINDLINK_PILOT_SLOTS:
    BLINDLINK_UPLINK_SLOTS:
    BLINDLINK_GAIN_SPAN:
    BLINDLINK_TRACK_PHASE:
    BLINDLINK_TRACK_TIMING:
    BLINDLINK_FFT_SIZE:
    BLINDLINK_SUBCARRIER_SPACING_KHZ:
    BLINDLINK_SUBCARRIERS:
    BLINDLINK_CYCLIC_PREFIX:
    BLINDLINK_TIMELINE:
    BLINDLINK_SAMPLE_TYPE:
    BLINDLINK_STALL_TIMEOUT:
    BLINDLINK_THREADS:

x-bs: &bs
  <<: *service
  network_mode: none
  volumes:
    - bs-key:/run/blindlink/credentials/bs:ro
    - operator-socket:/run/blindlink/operator:ro
  environment:
    <<: *logs
    BLINDLINK_CREDENTIALS: /run/blindlink/credentials/bs
    BLINDLINK_METRICS_LISTEN: 127.0.0.1:9100
    BLINDLINK_SCHEME:
    BLINDLINK_PREDICT:
    BLINDLINK_THREADS:
    BLINDLINK_PEAK_DB:

# This and its key are all that a UE is given.
x-ue: &ue
  <<: *service
  networks: [air]
  environment:
    <<: *logs
    BLINDLINK_CREDENTIALS: /run/blindlink/credentials
    BLINDLINK_AIR: channel-emu:50052
    BLINDLINK_METRICS_LISTEN: 127.0.0.1:9100
    BLINDLINK_THREADS:
  healthcheck: *node-check

# Docker grants a capability only to root, which then needs a second one to read a key that is not its own.
x-tun: &tun
  profiles: [tun]
  user: "0:0"
  cap_add: [NET_ADMIN, DAC_OVERRIDE]
  devices: [/dev/net/tun]

services:
  # Builds the image. At the first start it writes each role's key to a volume of its own, and then it exits.
  certs:
    <<: *container
    pull_policy: build
    build:
      context: .
      args:
        BUILDER_IMAGE:
        PROFILE: ${BUILD_PROFILE:-release}
    command: certs --out /run/blindlink/credentials --users 2 --days 3650 --if-missing --overwrite
    network_mode: none
    volumes:
      - channel-emu-key:/run/blindlink/credentials/channel-emu
      - bs-key:/run/blindlink/credentials/bs
      - operator-key:/run/blindlink/credentials/operator
      - ue0-key:/run/blindlink/credentials/ue0
      - ue1-key:/run/blindlink/credentials/ue1

  channel-emu:
    <<: *emulator
    command: channel-emu --listen unix:/run/blindlink/operator/socket
    healthcheck:
      <<: *check
      test: [CMD, blindlink, health, emulator, "unix:/run/blindlink/operator/socket"]

  bs:
    <<: *bs
    command: bs --air unix:/run/blindlink/operator/socket
    healthcheck: *node-check

  ue0:
    <<: *ue
    command: ue --id 0
    volumes: ["ue0-key:/run/blindlink/credentials/ue0:ro"]

  ue1:
    <<: *ue
    command: ue --id 1
    volumes: ["ue1-key:/run/blindlink/credentials/ue1:ro"]

  # It prints the page's address, with the token that the controls need.
  dashboard:
    <<: *service
    command: dashboard --dashboard-listen 0.0.0.0:${DASHBOARD_PORT:-8080} --new-token
    networks: [browser]
    ports: ["127.0.0.1:${DASHBOARD_PORT:-8080}:${DASHBOARD_PORT:-8080}"]
    volumes:
      - operator-key:/run/blindlink/credentials/operator:ro
      - operator-socket:/run/blindlink/operator:ro
    environment:
      <<: *logs
      BLINDLINK_CREDENTIALS: /run/blindlink/credentials/operator
      BLINDLINK_AIR: unix:/run/blindlink/operator/socket
    healthcheck:
      <<: *check
      test: [CMD, blindlink, health, dashboard, "127.0.0.1:${DASHBOARD_PORT:-8080}"]

  # The profile `tun` is a second cell, which carries IP packets: `docker compose up tun-channel-emu tun-bs tun-ue0`.
  tun-channel-emu:
    <<: *emulator
    profiles: [tun]
    command: channel-emu --listen unix:/run/blindlink/operator/tun-socket
    healthcheck:
      <<: *check
      test: [CMD, blindlink, health, emulator, "unix:/run/blindlink/operator/tun-socket"]

  tun-bs:
    <<: [*bs, *tun]
    command: bs --air unix:/run/blindlink/operator/tun-socket --tun bl0 --tun-address 10.77.0.1/24
    # This container has no network but the radio link, so the check is an HTTP exchange over the air.
    healthcheck:
      <<: *check
      test: [CMD, blindlink, health, node, "10.77.0.2:9100"]

  tun-ue0:
    <<: [*ue, *tun]
    command: ue --id 0 --air tun-channel-emu:50052 --tun bl0 --tun-address 10.77.0.2/24 --metrics-listen 0.0.0.0:9100
    volumes: ["ue0-key:/run/blindlink/credentials/ue0:ro"]

networks:
  air: {internal: true}
  browser: {}

volumes:
  operator-socket:
  channel-emu-key:
  bs-key:
  operator-key:
  ue0-key:
  ue1-key:
