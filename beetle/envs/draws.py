"""What a seed draws from the ranges: the same as for that seed's flight in a campaign."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from beetle.errors import InputError
from beetle.inputs.overrides import Overrides
from beetle.log import Header
from beetle.studies.campaign.ranges import draw, load_ranges, refuse_set_and_drawn
from beetle.studies.campaign.varied import Varied

Ranges = str | Path | Mapping[str, Sequence[float]] | None


class Draws:
    """`ranges` is what `--ranges` takes, or a mapping of what `--vary` does. Raises InputError."""

    def __init__(self, ranges: Ranges, header: Header) -> None:
        if isinstance(ranges, Mapping):
            self.ranges = load_ranges(None, Overrides.parse(ranges).texts())
        elif isinstance(ranges, str | Path | None):
            self.ranges = load_ranges(None if ranges is None else os.fspath(ranges))
        else:
            raise InputError(f"ranges takes a name, a file or a mapping, not {ranges!r:.60}")
        refuse_set_and_drawn(self.ranges, header.overrides)
        self._header, self._varied = header, Varied.of(self.ranges, header)

    def of(self, seed: int) -> dict[str, Any]:
        """By their keys for `set`."""
        name, rotors = self._header.scenario, self._header.robot.rotors
        plant = draw(self.ranges, name, seed, rotors)
        return {f"plant.{key}": plant[key] for key in plant} | self._varied.draw(name, seed)
