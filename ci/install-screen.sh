#!/bin/sh
# Installs what Gazebo's window and films need on a machine with no screen, unless it is there: Xvfb
# and Mesa's software OpenGL. Uses apt, through sudo if not run as root.
set -eu
libraries=$(PATH=$PATH:/usr/sbin:/sbin ldconfig -p)
case $libraries in *libGLX_mesa.so*) case $libraries in *libEGL_mesa.so*)
    if command -v Xvfb >/dev/null; then exit 0; fi
esac esac

apt="env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120"
if [ "$(id -u)" != 0 ]; then apt="sudo $apt"; fi
$apt update
$apt install -y --no-install-recommends xvfb libgl1 libegl1 libglx-mesa0 libegl-mesa0 libgl1-mesa-dri
