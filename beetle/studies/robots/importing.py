"""`beetle robot import`: writes a robot's folder from another program's file, and loses no edit."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import degrees
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import Document, read_text
from beetle.inputs.plain_yaml import MAX_BYTES, parse
from beetle.log.folder import make_writable, write_whole
from beetle.studies.design.output import text_table
from hw_interface.model.robots.generator.writing import model_config
from hw_interface.model.robots.importer.airframe import Airframe, arrange
from hw_interface.model.robots.importer.doubts import doubts
from hw_interface.model.robots.importer.estimates import Estimates
from hw_interface.model.robots.importer.figures import GUESS, Figures, lines
from hw_interface.model.robots.importer.layout import find_arms
from hw_interface.model.robots.importer.lumps import group
from hw_interface.model.robots.importer.source import Source, read_source
from hw_interface.model.robots.importer.writing import Writer
from hw_interface.model.robots.stamp import FIGURES_FILE, figures_digest

_WRITTEN = ".imported.json"  # the digest of each file, as it was written
_HEADER = """\
# Values that the robot's file lacks. Replace each guess with a measurement, remove its GUESS mark,
# and run the same `beetle robot import` again. Positions are in the body's frame.
"""


@dataclass(frozen=True)
class Imported:
    arms: str  # a table of what each servo and rotor was in the file
    guesses: list[str]  # the keys that are still marked
    notes: list[str]


def import_robot(
    file: Path, folder: Path, arguments: Mapping[str, str], packages: Sequence[Path] = ()
) -> Imported:
    """A second import takes the folder's figures, and replaces only what the first one wrote."""
    for one in packages:
        if not one.is_dir():
            raise InputError(f"--packages: {one} is not a folder")
    figures_file = folder / FIGURES_FILE
    before = read_text(figures_file, MAX_BYTES) if figures_file.exists() else ""
    given = _figures(before, figures_file)
    source = read_source(file, arguments, packages)
    airframe = arrange(source, find_arms(source, given.rotors), given.up)
    groups = group(source, airframe)
    estimates = Estimates(source, airframe, groups, given)
    after = _figures_text(before, given, estimates)
    # The model is made of the guesses as they are written, which a second import will read.
    estimates = Estimates(source, airframe, groups, _figures(after, figures_file))
    writer = Writer(airframe, groups, estimates, figures_digest(after))
    config = model_config(folder.resolve().name, "Written by `beetle robot import`")
    _write(folder, writer.files | {"model.config": config.encode()})
    if after != before:
        write_whole(figures_file, after.encode())
    notes = [*source.notes, *airframe.notes, *doubts(airframe, groups), *estimates.notes]
    notes += [*writer.notes, *_sensors(source)]
    guesses = re.findall(rf"(?m)^(\w+) *:[^#\n]*#\s*{GUESS}", after)
    return Imported(_arms(airframe), guesses, list(dict.fromkeys(notes)))


def _figures(text: str, path: Path) -> Figures:
    empty = parse(text, str(path))[0] is None
    return Figures() if empty else Document.of(text, path).build(Figures)


def _figures_text(before: str, given: Figures, estimates: Estimates) -> str:
    """The user's text stays as it is. A guess that it lacks is added."""
    found = [(key, estimates.found[key]) for key in Figures.model_fields if key in estimates.found]
    unasked = [(key, one) for key, one in found if key not in given.model_fields_set]
    guesses = "".join(lines(key, one) for key, one in unasked if one.guessed)
    if before.strip():
        return before + "\n" * bool(guesses and not before.endswith("\n")) + guesses
    said = "".join(lines(key, one) for key, one in found if not one.guessed)
    return f"{_HEADER}{guesses}\n# From the file. To change one, remove its first #.\n{said}"


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    def digest(data: bytes) -> str:
        return hashlib.sha256(data).hexdigest()

    try:
        written = dict(json.loads((folder / _WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        written = {}
    digests = {name: digest(data) for name, data in files.items()}
    for name, new in digests.items():
        path = folder / name
        if path.exists() and digest(path.read_bytes()) not in (new, written.get(name)):
            why = "has been edited since the import" if name in written else "already exists"
            raise InputError(f"{path} {why}; remove it, or name another folder")
    make_writable(folder)
    for name, data in files.items():
        (folder / name).unlink(missing_ok=True)  # it is ours, whatever kind of file it looks like
        write_whole(folder / name, data)
    write_whole(folder / _WRITTEN, json.dumps(written | digests, indent=1).encode())


def _arms(airframe: Airframe) -> str:
    rows = []
    for n, module in enumerate(airframe.modules, 1):
        angle = "-" * (module.sense < 0) + "servo"
        if module.zero:
            angle += f" {degrees(module.zero):+.1f}°"
        rotors = " + ".join(rotor.link for rotor in module.arm.rotors)
        rows.append([str(n), rotors, module.arm.servo.name, angle])
    return text_table(["arm", "the file's rotor", "its tilt joint", "that joint's angle"], rows)


def _sensors(source: Source) -> Iterator[str]:
    kinds = {sensor.get("type", "") for sensor in source.element.iter("sensor")} - {"imu", ""}
    if kinds:
        yield f"its sensors are left out: {', '.join(sorted(kinds))}"
