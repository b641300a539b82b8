#!/bin/sh
# Flies every shipped scenario in headless Gazebo, then runs Gazebo's tests.
# Usage: ci/fly.sh [FOLDER]   Writes flights.xml, tests.xml (JUnit) and each flight's report there.
# The `python` on PATH, or $PYTHON, must have beetle, pytest, hypothesis and psutil.
set -eu
out=$(realpath -m "${1:-runs/ci}")
python=${PYTHON:-python}
cd "$(dirname "$0")/.."

"$python" -m beetle doctor --backend gazebo
status=0
"$python" -m beetle run scenarios/*.yaml --backend gazebo --out "$out" --junit "$out/flights.xml" ||
    status=$?
"$python" -m pytest tests/gazebo --require-gazebo --junitxml "$out/tests.xml" || status=$?
exit "$status"
