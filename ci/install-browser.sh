#!/bin/sh
# Installs the browser that the report's and the films' tests use, unless Chromium or Chrome is
# there. Uses apt, through sudo if not run as root.
set -eu
if command -v chromium >/dev/null || command -v google-chrome >/dev/null; then exit 0; fi

apt="env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120"
if [ "$(id -u)" != 0 ]; then apt="sudo $apt"; fi
$apt update
$apt install -y --no-install-recommends chromium
