"""The layout for Foxglove and Lichtblick. layout.json is the one for four rotors."""

from pathlib import Path

import orjson

_PER_ROTOR = {"Plot!thrust": "/tick.command.thrust", "Plot!servo": "/tick.command.servo"}


def layout(rotors: int) -> bytes:
    values = orjson.loads(Path(__file__).with_suffix(".json").read_bytes())
    for panel, field in _PER_ROTOR.items():
        plot = values["configById"][panel]
        plot["paths"] = [
            plot["paths"][0] | {"value": f"{field}[{index}]", "label": str(index + 1)}
            for index in range(rotors)
        ]
    return orjson.dumps(values, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
