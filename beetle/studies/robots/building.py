"""Writes a generated robot's folder."""

from collections.abc import Sequence
from pathlib import Path

from beetle.errors import InputError
from beetle.log.folder import make_writable, write_whole
from hw_interface.model.robots.generator import Sizes, even_azimuths_deg, model_files, size


def write_robot(
    folder: Path,
    arms: int | Sequence[float],
    arm_length: float,
    mass: float,
    max_thrust: float | None = None,
    overwrite: bool = False,
) -> Sizes:
    """`arms` is their count, or their azimuths in degrees."""
    try:
        azimuths = even_azimuths_deg(arms) if isinstance(arms, int) else arms
        sizes = size(azimuths, arm_length, mass, max_thrust)
    except ValueError as error:
        raise InputError(str(error)) from None
    files = model_files(sizes, folder.resolve().name)
    for name in files:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} already exists; remove it, or name another folder")
    make_writable(folder)
    for name, text in files.items():
        write_whole(folder / name, text.encode())
    return sizes
