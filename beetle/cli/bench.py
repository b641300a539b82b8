"""beetle bench"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from beetle.errors import InputError

app = typer.Typer()

_PARTS = {
    "estimators": "  state filter, learner, wrench estimator",
    "health": "  health checks",
    "references": "  references and allocation",
    "solver": "  solver, with its data in and out",
    "rest": "  the rest",
}


@app.command()
def main(
    scenario: Annotated[str, typer.Argument(help="A shipped name or a file.")] = "cartwheel",
    tuning: Annotated[str, typer.Option(metavar="default|agile|paper|FILE")] = "default",
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Repeats; the median is used.")] = 3,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    plant: Annotated[str | None, typer.Option(help="As for `beetle run`.")] = None,
    rooms: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, help="Time the route planner in this many rooms instead."),
    ] = None,
    fly: Annotated[bool, typer.Option("--fly", help="With --rooms: fly each route.")] = False,
    gazebo: Annotated[
        bool, typer.Option("--gazebo/--no-gazebo", help="Time it in Gazebo too, if installed.")
    ] = True,
) -> None:
    """Time a flight against the paper's bare solve. Run it on an idle machine."""
    if rooms:
        _routes(rooms, tuning, plant, fly, as_json)
        return
    if fly:
        raise InputError("--fly is for --rooms")
    from beetle.envs import TASK
    from beetle.studies.bench.env_step import time_env_step
    from beetle.studies.bench.gazebo import time_gazebo
    from beetle.studies.bench.measure import measure
    from hw_interface.link import LinkError

    found = measure(scenario, tuning, rounds, plant)
    env_step = time_env_step(TASK, scenario, tuning, plant, rounds)
    in_gazebo, why_not = None, "--no-gazebo"
    try:
        in_gazebo = time_gazebo(scenario, tuning, plant, rounds) if gazebo else None
    except LinkError as error:
        why_not = str(error)
    if as_json:
        more = {"env_step": env_step, "gazebo": in_gazebo and asdict(in_gazebo)}
        print(json.dumps(asdict(found) | more))
        return
    rows = [
        ("Lab-settings solve", found.lab_solve_ms),
        ("Controller.step, median", found.step_median_ms),
        *((label, found.parts_ms[name]) for name, label in _PARTS.items()),
        ("Controller.step, 99th percentile", found.step_p99_ms),
        ("Simulator", found.parts_ms["simulator"]),
        ("Log", found.parts_ms["log"]),
        ("Total wall time per tick", found.wall_per_tick_ms),
    ]
    print(f"{'':<42}{'ms':>7}{'ratio':>8}")
    for label, milliseconds in rows:
        print(f"{label:<42}{milliseconds:7.3f}{milliseconds / found.lab_solve_ms:8.2f}")
    simulator = found.simulator
    print(
        f"Simulator on `measured` in free flight: {simulator.tick_ms:.3f} ms a tick, "
        f"{simulator.ratio:.1f} times MuJoCo's own four steps"
    )
    print(f"Reset of a Simulation: {found.reset.ms:.2f} ms, {found.reset.ticks:.1f} ticks")
    for action, ratios in env_step.items():
        figures = ", ".join(f"{ratio:.2f} at {rate} Hz" for rate, ratio in ratios.items())
        print(f"Gymnasium's step over its ticks, {action}: {figures}")
    print(f"Start to first tick: {found.start_s:.2f} s")
    if in_gazebo:
        print(
            f"Flight in Gazebo {in_gazebo.release}: {in_gazebo.flight_s:.1f} s, "
            f"{in_gazebo.ratio:.1f} times Gazebo alone ({in_gazebo.alone_s:.1f} s); without the "
            f"start, {in_gazebo.flight_tick_ms:.2f} ms a tick against {in_gazebo.alone_tick_ms:.2f}"
        )
    else:
        print(f"Gazebo was not timed: {why_not}")


def _routes(rooms: int, tuning: str, plant: str | None, fly: bool, as_json: bool) -> None:
    from beetle.studies.bench.routes import time_routes

    found = time_routes(rooms, tuning, plant, fly)
    if as_json:
        print(json.dumps(asdict(found)))
        return
    print(f"Routes found: {found.found} of {rooms}")
    print(f"Planning time: {found.median_s:.2f} s median, {found.longest_s:.2f} s at most")
    if found.least_clearance_m is not None:
        print(f"Flown without a touch: {found.untouched} of {rooms}")
        print(f"Least clearance in flight: {found.least_clearance_m:.3f} m")
