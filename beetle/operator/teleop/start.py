"""Where a flight begins that has no scenario, and takes its goals in the air."""

from math import isfinite

from beetle.errors import InputError
from beetle.inputs.scenario.loading import tool_for
from controller.types.rotation import Vec3
from controller.types.signals import Pose


def start_pose(position: Vec3, rpy_deg: Vec3) -> Pose:
    if not all(map(isfinite, position + rpy_deg)):
        raise InputError("--position and --rpy-deg must be finite numbers")
    return Pose.of(position, rpy_deg)


def scene_settings(world: str | None, tool: str | None) -> list[str]:
    """As values of `--set`. With no world named, the real robot flies in the site file's."""
    names = {"world": world, "tool": tool or (world and tool_for(world))}
    return [f"{key}={_quoted(name)}" for key, name in names.items() if name]


def _quoted(text: str) -> str:
    """As a YAML string, whatever it holds."""
    return "'" + text.replace("'", "''") + "'"
