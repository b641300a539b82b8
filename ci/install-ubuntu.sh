#!/bin/sh
# Installs Gazebo Harmonic from its own packages, a C compiler and venv on Ubuntu 24.04. Run as root.
set -eu
export DEBIAN_FRONTEND=noninteractive
keyring=/usr/share/keyrings/pkgs-osrf-archive-keyring.gpg

apt-get update
apt-get install -y --no-install-recommends ca-certificates curl gcc libc6-dev python3-venv
curl -fsSL https://packages.osrfoundation.org/gazebo.gpg -o "$keyring"
echo "deb [arch=$(dpkg --print-architecture) signed-by=$keyring]" \
    "https://packages.osrfoundation.org/gazebo/ubuntu-stable noble main" \
    > /etc/apt/sources.list.d/gazebo-stable.list
apt-get update
apt-get install -y gz-harmonic python3-gz-sim8 python3-gz-transport13 python3-gz-msgs10 \
    python3-gz-math7 python3-sdformat14 python3-protobuf
