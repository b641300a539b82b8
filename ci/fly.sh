#!/bin/sh
# Flies every shipped scenario in headless Gazebo, compares the two engines, and runs Gazebo's tests
# and every fault.
# Usage: ci/fly.sh [FOLDER]   Writes JUnit files, engines.md and each flight's report there.
# The `python` on PATH, or $PYTHON, must have beetle, pytest, hypothesis and psutil, as that of
# `bin/setup dev` does. The window's tests need Xvfb, which ci/install-screen.sh installs.
set -eu
out=$(realpath -m "${1:-runs/ci}")
python=${PYTHON:-python}
cd "$(dirname "$0")/.."

"$python" -m beetle doctor --backend gazebo
status=0
"$python" -m beetle run scenarios/*.yaml --backend gazebo --out "$out" --junit "$out/flights.xml" ||
    status=$?
"$python" ci/compare_engines.py hover cartwheel diagonal_flip lemniscate pitch_roll_360 \
    singular_steps > "$out/engines.md" || status=$?
cat "$out/engines.md"
BEETLE_FAULTS_BACKEND=gazebo "$python" -m pytest tests/hw_interface/sim/gazebo \
    tests/hw_interface/sim/test_fault_outcomes.py --require-gazebo --junitxml "$out/tests.xml" || status=$?
exit "$status"
