"""One function for each table. It yields the header, and then the rows."""

import re
from collections.abc import Callable, Iterator
from math import hypot
from pathlib import Path
from typing import Any

import beetle
from figures.flying import FOLDER, ROOT, Runner

Table = Iterator[list[str]]
FREE_FLIGHTS = (
    "hover",
    "cartwheel",
    "diagonal_flip",
    "lemniscate",
    "pitch_roll_360",
    "singular_steps",
)
REAL = {  # the paper's own flights
    "cartwheel": "203 mm, 9.5°",
    "pitch_roll_360": "137 mm, 8.4°",
    "singular_steps": "146 mm, 13.0°",
}
TASKS = (
    *("button_press", "drawer_pull", "door_open", "peg_in_hole", "pick_and_place"),
    *("surface_inspection", "valve_turn"),
)
CONTACT_TESTS = ROOT / "tests" / "controller" / "contact"


def accuracy(run: Runner) -> Table:
    ours = run.campaign(*FREE_FLIGHTS, "--runs", 5)
    papers = run.campaign(*REAL, "--runs", 3, "--tuning", "paper")
    yield ["", "`default`, median", "Worst", "`paper`, median", "The paper's real flight"]
    for name, tally in ours.items():
        paper = _rmse(papers[name], "median") if name in REAL else ""
        yield [f"`{name}`", _rmse(tally, "median"), _rmse(tally, "max"), paper, REAL.get(name, "")]


def robustness(run: Runner) -> Table:
    yield ["", "Completed", "Passed", "Worst RMSE"]
    for name, tally in run.campaign(*FREE_FLIGHTS, "--runs", 10, "--ranges", "unmeasured").items():
        yield [f"`{name}`", _rate(tally["completed"]), _rate(tally["passed"]), _rmse(tally, "max")]


def margins(run: Runner) -> Table:
    cells: dict[str, dict[str, list[str]]] = {}
    for tuning in ("default", "paper"):
        found = run.study("margins.json", "margins", "hover", "--tuning", tuning)
        for one in found["scenarios"]["hover"]["margins"]:
            cells.setdefault(one["quantity"], {}).setdefault(tuning, []).append(_margin(one))
    yield ["", "`default`", "`paper`"]
    for name, row in cells.items():
        yield [f"`{name}`", *(", ".join(parts) for parts in row.values())]


def tasks(run: Runner) -> Table:
    tallies = run.campaign(*TASKS, "--runs", 20, "--seed", 400, "--ranges", "unmeasured")
    named = {f"`{name}`": tally for name, tally in tallies.items()}
    (named["`valve_turn_onboard`, on `vio`"],) = run.campaign(
        "valve_turn_onboard", "--runs", 20, "--seed", 400
    ).values()
    wide = "--set", f"world={_wider_hole()}", "--set", "plant.pose_source=lio"
    (named["`peg_in_hole` with a 25 mm hole, on `lio`"],) = run.campaign(
        "peg_in_hole", "--runs", 20, "--seed", 400, *wide
    ).values()
    yield ["", "Passed", "Metrics, from least to most"]
    for name, tally in named.items():
        ranges = (
            f"`{k}` {v['min']:.3g} to {v['max']:.3g}" for k, v in tally["metrics"].items() if v
        )
        yield [name, _rate(tally["passed"]), "; ".join(ranges)]


def sliding(run: Runner) -> Table:
    yield [
        "",
        "Rigid, friction 0.3, 10 N",
        "Rigid, 0.7, 5 N",
        "600 N/m, 0.3, 5 N",
        "600 N/m, 0.7, 10 N",
    ]
    yield from _cells(run.python(CONTACT_TESTS / "test_sliding.py"))


def force_sensor(run: Runner) -> Table:
    yield ["Air", "With the sensor: mean error", "RMS", "Without: mean error", "RMS"]
    yield from _cells(run.python(CONTACT_TESTS / "test_force_sensor.py"))


def odometry(_: Runner) -> Table:
    sources = {"vio": 20, "lio": 2}
    yield ["", "Completed", *(f"`{s}`: by the odometry; against the truth, cm" for s in sources)]
    for name in FREE_FLIGHTS:
        cells, ends = [], []
        for source, runs in sources.items():
            settings = {"plant.pose_source": source}
            results = [beetle.run(name, seed=400 + n, set=settings, out=None) for n in range(runs)]
            ends += [result.end for result in results]
            own = [one.odometry_rmse.position_m for one in results if one.odometry_rmse]
            cells.append(f"{_span(own)}; {_span([one.rmse.position_m for one in results])}")
        yield [f"`{name}`", f"{ends.count('completed')} of {len(ends)}", *cells]


def routes(run: Runner) -> Table:
    found = run.bench("--rooms", 50, "--fly")
    yield ["Found", "Flown without a touch", "Least clearance", "Planning time, median", "Longest"]
    yield [
        *(f"{found[key]} of {found['rooms']}" for key in ("found", "untouched")),
        f"{found['least_clearance_m']:.2f} m",
        *(f"{found[key]:.2f} s" for key in ("median_s", "longest_s")),
    ]


def fit(run: Runner) -> Table:
    proof = "-m", "beetle.studies.fit.proof", "--first", 200, "--out", "proof"
    yield from _cells(run.python(*proof, *run.worker_options))


def stress(run: Runner) -> Table:
    cases = {
        "`default`": (400, 400_000),
        "On `vio`": (500, 410_000, "--set", "plant.pose_source=vio"),
        "`paper`": (100, 420_000, "--tuning", "paper"),
        "`beetle_hex`": (100, 430_000, "--robot", "beetle_hex"),
    }
    yield [
        "",
        "Flights",
        "Crashes",
        "Fly-aways",
        "False alarms",
        "Correct diagnoses",
        "Furthest without poses",
    ]
    for name, (runs, seed, *options) in cases.items():
        found = run.study(
            "summary.json", "stress", "--runs", runs, "--search", 0, "--seed", seed, *options
        )
        tally = found["drawn"]
        yield [
            name,
            *(str(tally[key]) for key in ("flights", "crashes", "fly_aways", "false_alarms")),
            f"{tally['true_names']} of {tally['true_names'] + tally['wrong_names']}",
            f"{found['pose_lost']['furthest_m']:.1f} m",
        ]


def speed(run: Runner) -> Table:
    found = run.bench("--rounds", 3)
    solve, steps = found["lab_solve_ms"], found["env_step"].values()
    yield ["", "ms", "Ratio", "To"]
    for name, key in (
        ("The controller's tick, median", "step_median_ms"),
        ("Its 99th percentile", "step_p99_ms"),
        ("The loop, with the simulator and the log", "wall_per_tick_ms"),
    ):
        yield [name, f"{found[key]:.2f}", f"{found[key] / solve:.2f}", "The lab's solve"]
    simulator, reset = found["simulator"], found["reset"]
    yield [
        "The simulator's tick",
        f"{simulator['tick_ms']:.2f}",
        f"{simulator['ratio']:.1f}",
        "MuJoCo's own four steps",
    ]
    yield [
        "A reset of a `Simulation`",
        f"{reset['ms']:.1f}",
        f"{reset['ticks']:.1f}",
        "One of its ticks",
    ]
    slowest = max(ratio for ratios in steps for ratio in ratios.values())
    yield ["Gymnasium's step, at worst", "", f"{slowest:.2f}", "Its ticks in a `Simulation`"]
    if gazebo := found["gazebo"]:
        whole, tick = f"The flight in Gazebo {gazebo['release']}", gazebo["flight_tick_ms"]
        yield [whole, f"{gazebo['flight_s'] * 1e3:.0f}", f"{gazebo['ratio']:.1f}", "Gazebo alone"]
        ratio = tick / gazebo["alone_tick_ms"]
        yield ["Its tick, without the start", f"{tick:.2f}", f"{ratio:.1f}", "Gazebo's four steps"]


def _rmse(tally: dict[str, Any], which: str) -> str:
    position, attitude = tally["position_rmse_m"][which], tally["attitude_rmse_deg"][which]
    return f"{1000 * position:.1f} mm, {attitude:.2f}°"


def _rate(rate: dict[str, int]) -> str:
    return f"{rate['count']} of {rate['flights']}"


def _span(errors: list[tuple[float, float, float]]) -> str:
    sizes = [100 * hypot(*axes) for axes in errors]
    return f"{min(sizes):.1f} to {max(sizes):.1f}"


def _margin(one: dict[str, Any]) -> str:
    unit = "×" if one["unit"] == "ratio" else f" {one['unit']}"
    return f"{one['holds_to']:.3g}{unit}" + "*" * (one["fails_at"] is None)


def _cells(text: str) -> Table:
    return ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())


def _wider_hole() -> Path:
    """The shipped world, with each side of the hole 1.5 mm further from its axis."""

    def moved(side: re.Match[str]) -> str:
        y, z = (
            float(side[i]) * (1 + 0.0015 / hypot(float(side[2]), float(side[3]))) for i in (2, 3)
        )
        return f"{side[1]} {y:.5f} {z:.5f}"

    text = (ROOT / "worlds" / "hole.sdf").read_text("utf-8")
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / "hole_25mm.sdf"
    path.write_text(re.sub(r'(name="side_\w+"><pose[^>]*>\S+) (\S+) (\S+)', moved, text), "utf-8")
    return path


SECTIONS: dict[str, Callable[[Runner], Table]] = {
    one.__name__: one
    for one in (
        accuracy,
        robustness,
        margins,
        tasks,
        sliding,
        force_sensor,
        odometry,
        routes,
        fit,
        stress,
        speed,
    )
}
