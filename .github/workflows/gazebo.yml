name: gazebo
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  fly:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: sudo ci/install-ubuntu.sh
      # The system's Python, because Gazebo's bindings are compiled for it.
      - run: |
          /usr/bin/python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install . pytest hypothesis psutil
          echo "$RUNNER_TEMP/venv/bin" >> "$GITHUB_PATH"
      - run: ci/fly.sh
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: flights
          path: runs/ci
