"""Finding, reading and writing the site file."""

import json
import os
from dataclasses import asdict, replace
from pathlib import Path

import yaml

from beetle.errors import InputError
from beetle.inputs.files import load_yaml
from hw_interface.spinal.motors import MotorTable
from hw_interface.spinal.site import Box, Site

# Its poses come from this computer, where Motive never runs: a real robot needs a file.
EMULATOR_SITE = Site(Box((-5.0, -5.0, -0.2), (5.0, 5.0, 4.0)))

_HEAD = """\
# One lab's set-up. Lengths are in metres; the world frame has z up and the floor at 0.
format: 1
port: /dev/flight_controller
volume:                   # for the centre of gravity: leave 0.5 m and room to stop beyond it
  low: [-1.0, -1.0, -0.1]
  high: [1.0, 1.0, 1.8]
mocap:
  system: natnet          # OptiTrack; or vicon, qualisys, vrpn, or none for odometry alone
  server: 192.0.2.1       # change this to the address of the computer that streams the poses
  rigid_body: 1           # NatNet's streaming id; in the other systems, the body's name
  up: null                # y or z. null is y for natnet, z for vicon and qualisys
  latency_s: 0.01         # from exposure to arrival; not used if Motive stamps its exposures
  port: null              # not for natnet. null is the system's usual one
  # Only for natnet:
  multicast_group: null   # null for unicast; Motive's multicast group is 239.255.42.99
  interface: null         # this computer's address on that network, if it has several
  command_port: 1510
  data_port: 1511
  network_latency_s: 0    # from sending to arrival, if exposures are stamped
  # `beetle board check` estimates the latency and these angles:
  marker_offset:          # the rigid body's origin and axes, in the frame of the IMU
    position: [0, 0, 0]
    rpy_deg: [0, 0, 0]
servo_zero_ticks: [2048, 2048, 2048, 2048]   # where each rotor thrusts straight up
battery_warning_volts: 23.0
# world: room.sdf         # beside this file: what stands in the room, for checks and routes
# odometry_port: 15200    # where a program on this computer sends its odometry
# ros: {interface: eth0}  # where `beetle ros` may be reached; without it, loopback only
# On the robot's own computer, have it land when `beetle board heartbeat` falls silent:
# operator:
#   address: 192.0.2.2    # of the robot's computer, on the operator's network
#   port: 15100
#   key_file: operator.key   # beside this file; `beetle board key` makes it
#   timeout_s: 1.0
"""


def template() -> str:
    table = MotorTable()
    rows = "".join(
        f"    - volts: {row.volts}\n      max_thrust: {row.max_thrust}\n"
        f"      polynomial: {list(row.polynomial)}\n"
        for row in table.rows
    )
    return (
        f"{_HEAD}motors:                   # leave this out to use the lab's table, shown here\n"
        f"  min_duty: {table.min_duty}\n  max_duty: {table.max_duty}\n"
        f"  force_landing_thrust: {table.force_landing_thrust}\n"
        f"  rows:                   # duty in percent from thrust / 10 N, lowest power first\n"
        f"{rows}"
    )


def default_path() -> Path:
    folder = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    return Path(folder, "beetle", "site.yaml")


def find(path: str | Path | None) -> Site | None:
    """The named file, or else the user's own if there is one."""
    if path is None and not default_path().exists():
        return None
    path = default_path() if path is None else Path(path)
    site = load_yaml(path, Site)
    if site.world:
        site = replace(site, world=str(path.absolute().parent / Path(site.world).expanduser()))
    if site.operator is None:
        return site
    key_file = path.absolute().parent / os.path.expanduser(site.operator.key_file)  # noqa: PTH111
    return replace(site, operator=replace(site.operator, key_file=str(key_file)))


def choose_port(port: str | None, site: Site | None) -> str:
    if chosen := port or (site and site.port):
        return chosen
    raise InputError("name the board's serial port with --port, or as `port` in the site file")


def dump(site: Site) -> str:
    plain = json.loads(json.dumps(asdict(site)))  # tuples become lists
    return yaml.safe_dump(plain, sort_keys=False, default_flow_style=None)


def missing() -> str:
    return f"There is no site file: save `beetle board site` as {default_path()}, and edit it"
