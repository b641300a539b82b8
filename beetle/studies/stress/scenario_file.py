"""Writes a flight as a scenario file that stands alone."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from beetle.inputs.overrides import Overrides
from beetle.log.folder import write_whole
from beetle.studies.stress.events import Event
from beetle.studies.stress.plan import Case
from beetle.text import printable


class _Dumper(yaml.SafeDumper):
    """Quotes any text that is not a plain word: our reader takes more for numbers than PyYAML."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        plain = re.fullmatch(r"(?!nan$|inf$|infinity$|true$|false$|null$)[a-z_]+", text)
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')


_Dumper.add_representer(str, _Dumper.represent_text)


def write_scenario(path: Path, case: Case, seed: int, event: Event, about: str) -> str:
    """Returns the command that repeats the flight."""
    scenario = case.setup.scenario
    values: dict[str, Any] = {**scenario.document.values, **case.changes(seed, event)}
    # The file lies elsewhere than the scenario did, so what that names needs a full path.
    named = {"plant": scenario.plant, "robot": scenario.robot, "tool": scenario.tool}
    for key, file in {**named, **scenario.named_files}.items():
        if key in values and isinstance(file, Path):
            values[key] = str(file.absolute())
    overrides = Overrides.parse(case.inputs.sets)
    others = Overrides((*overrides.of("tuning"), *overrides.of("plant")))  # the rest is in `values`
    command = replace(case.inputs, scenario=str(path), seed=seed, sets=others.texts()).command()
    body = yaml.dump(values, Dumper=_Dumper, default_flow_style=None, sort_keys=False, width=200)
    write_whole(path, f"# {printable(about)}\n# {printable(command)}\n{body}".encode())
    return command
