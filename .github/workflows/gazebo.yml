name: gazebo
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  # Every check, with Jetty from conda-forge.
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: echo "$CONDA/condabin" >> "$GITHUB_PATH"
      - run: .ci/run

  # Every scenario and fault, with Harmonic from Ubuntu's packages.
  fly:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: sudo ci/install-ubuntu.sh && ci/install-screen.sh
      # The system's Python, because Gazebo's bindings are compiled for it.
      - run: dirname "$(PYTHON=/usr/bin/python3 bin/setup dev)" >> "$GITHUB_PATH"
      - run: ci/fly.sh
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: flights
          path: runs/ci
