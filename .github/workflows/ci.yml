name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: ${{ runner.temp }}/bin/micromamba
      # `.ci/run` needs Debian and root, and its tests look into the containers that they start. So it runs in a Debian
      # container that shares the runner's Docker daemon, processes, network and paths.
      - name: Run .ci/run
        run: |
          docker run --rm --privileged --pid host --network host \
            --volume /var/run/docker.sock:/var/run/docker.sock --volume /tmp:/tmp \
            --volume "$RUNNER_TEMP/bin/micromamba:/usr/local/bin/micromamba:ro" \
            --volume "$PWD:$PWD" --workdir "$PWD" --env CI \
            rust:1.95-bookworm sh -c 'git config --global safe.directory "*" && .ci/run'
