#!/bin/sh
# Usage: ci/install-rclpy.sh FOLDER
# Installs the real ROS 2 client, the peer in the tests of `beetle ros`, and prints its Python, for
# BEETLE_RCLPY_PYTHON. The wheels are a third party's build of ROS 2 Kilted. They restart every
# Python of their environment with another LD_LIBRARY_PATH, so they get a venv of their own.
set -eu
python=$("$(dirname "$(readlink -f "$0")")/../bin/setup" dev)
peer=$(readlink -m "$1")/bin/python
"$python" -m venv --without-pip "$1"
"$python" -m pip --python "$peer" install --quiet --disable-pip-version-check --no-compile \
    'ros-rclpy[fastrtps]==9.1.2' ros-diagnostic-msgs==5.5.1 ros-nav-msgs==5.5.1 \
    ros-sensor-msgs==5.5.1 ros-trajectory-msgs==5.5.1 >&2
"$peer" -c 'import rclpy'
echo "$peer"
