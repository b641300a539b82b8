"""The commands of `beetle board` that serve a flight from the robot's own computer."""

import json
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from beetle.errors import InputError
from beetle.flight import terminal
from beetle.inputs import site_file
from hw_interface.spinal.site import Operator

app = typer.Typer()

SitePath = Annotated[
    Path | None, typer.Option("--site", help="The site file; else ~/.config/beetle/site.yaml.")
]


def _operator(path: Path | None) -> Operator:
    if (site := site_file.find(path)) is None:
        raise InputError(site_file.missing())
    if site.operator is None:
        raise InputError("the site file has no `operator`: `beetle board site` shows one")
    return site.operator


@app.command()
def key(site: SitePath = None) -> None:
    """Make the key that signs the operator's heartbeat."""
    from beetle.flight.heartbeat import make_key

    make_key(path := Path(_operator(site).key_file))
    print(f"Wrote {path}. Copy it and the site file to the other computer, and keep it secret.")


@app.command()
def heartbeat(
    site: SitePath = None,
    pad: Annotated[
        Path | None, typer.Option("--gamepad", help="A device such as /dev/input/js0.")
    ] = None,
) -> None:
    """On the operator's computer: send heartbeat and kill key. Without it, the robot lands."""
    from beetle.operator import station
    from beetle.operator.teleop.gamepad import open_gamepad
    from hw_interface.clock import Clock

    config = _operator(site)
    if not (pad or terminal.is_interactive()):
        raise InputError("nothing could halt the robot: run this in a terminal, or give --gamepad")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        gamepad = stack.enter_context(open_gamepad(pad)) if pad else None
        keys = stack.enter_context(terminal.single_keys())
        operator = stack.enter_context(closing(station.Station(config, Clock(), keys, gamepad)))
        if keys is not None:
            print(station.KEYS_HELP)
        if gamepad:
            print(station.GAMEPAD_HELP)
        operator.run(lambda line: print(line, flush=True))


@app.command()
def deadline(
    scenario: Annotated[str, typer.Argument(help="A shipped name, or a file.")] = "cartwheel",
    tuning: Annotated[str, typer.Option(help="default, agile, paper or a file.")] = "default",
    slowdown: Annotated[float, typer.Option(help="Also judge a processor this much slower.")] = 3,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Time the flight loop alone, without the physics. Exits with 1 if it is too slow here."""
    from beetle.operator.board.deadline import Budget, tick_costs

    if not 1 <= slowdown <= 100:
        raise InputError(f"--slowdown must be from 1 to 100, not {slowdown:g}")
    end, costs = tick_costs(scenario, tuning)
    if not costs:
        raise InputError(f"nothing was timed: the flight ended at once, with {end}")
    here, slower = Budget.of(costs, 1), Budget.of(costs, slowdown)
    passed = here.passed and end == "completed"
    if as_json:
        head = {"format": 1, "passed": passed, "end": end, "ticks": len(costs)}
        print(json.dumps({**head, "here": asdict(here), "slower": asdict(slower)}))
    else:
        print(f"{'pass' if passed else 'FAIL'}  {len(costs)} ticks; the flight ended {end}")
        for name, b in (("this processor", here), (f"{slowdown:g} times slower", slower)):
            print(
                f"  {name}: {b.median_ms:.2f} ms median, {b.p99_ms:.2f} p99, {b.max_ms:.2f} max; "
                f"margin {b.margin_ms:.2f} ms, {b.missed_percent:.2f} % missed"
                + ("" if b.passed else ": too slow")
            )
    raise typer.Exit(0 if passed else 1)
