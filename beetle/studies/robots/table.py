"""A comparison of rotor counts, for the terminal and as a page."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import fill

from markupsafe import Markup

from beetle.studies.design.output import text_table
from beetle.studies.robots.comparison import Comparison, Row
from beetle.viz.report import page

# Each figure's title, its field, the factor from the field's unit, and its decimals.
_FIGURES = (
    ("RMSE (mm)", "position_rmse_m", 1000, 1),
    ("RMSE (°)", "attitude_rmse_deg", 1, 2),
    ("energy (kJ)", "shaft_energy_j", 0.001, 2),
    ("peak thrust (N)", "peak_thrust_n", 1, 1),
)
_HEADER = ["task", "rotors", "passed", *(title for title, *_ in _FIGURES), "other endings"]
_ROBOTS = ["rotors", "thrust limit (N)", "propeller radius (m)", "folder"]


def as_text(comparison: Comparison) -> str:
    blocks = [
        fill(_summary(comparison), 100),
        text_table(_ROBOTS, _robots(comparison)),
        text_table(_HEADER, map(_cells, comparison.rows)),
        "\n".join(_refusals(comparison)),
    ]
    return "\n\n".join(filter(None, blocks))


def write_page(comparison: Comparison, path: Path) -> None:
    rows = [_cells(row) for row in comparison.rows]
    for cells, row in zip(rows, comparison.rows, strict=True):
        cells[2] = page.mark(0 < row.passed == row.flights, cells[2])
    plots = [_bars(comparison, title, name, factor) for title, name, factor, _ in _FIGURES]
    commands = [
        [row.task, row.rotors, page.code(c)] for row in comparison.rows for c in row.commands
    ]
    blocks = [
        page.paragraph(_summary(comparison)),
        page.table(_HEADER, rows),
        *map(page.paragraph, _refusals(comparison)),
        page.columns(*plots[:2]),
        page.columns(*plots[2:]),
        page.heading("The robots"),
        page.table(_ROBOTS, _robots(comparison)),
        page.heading("To repeat a flight"),
        page.table(["task", "rotors", "command"], commands),
    ]
    page.write_page(path, "Rotor counts compared", blocks)


def _summary(comparison: Comparison) -> str:
    s = comparison.settings
    seeds = f"seeds {s.seed} to {s.seed + s.runs - 1}" if s.runs > 1 else f"seed {s.seed}"
    return (
        f"Simulated robots of {s.mass:g} kg on {s.arm_length:g} m arms, with the {s.tuning} tuning "
        f"on the {s.plant} plant; {seeds}. Figures are of the "
        "scored part of the flights that completed: the median errors and energy at the rotors' "
        "shafts, and the highest thrust command of any rotor."
    )


def _robots(comparison: Comparison) -> list[list[object]]:
    return [[r.rotors, r.max_thrust_n, r.propeller_radius_m, r.folder] for r in comparison.robots]


def _cells(row: Row) -> list[str]:
    figures = (
        "-" if (value := getattr(row, name)) is None else f"{factor * value:.{decimals}f}"
        for _, name, factor, decimals in _FIGURES
    )
    others = ", ".join(f"{count} {end}" for end, count in row.ends.items() if end != "completed")
    passed = f"{row.passed} of {row.flights}" if row.flights else "refused"
    return [row.task, str(row.rotors), passed, *figures, others]


def _refusals(comparison: Comparison) -> Iterator[str]:
    for row in comparison.rows:
        if row.refused:
            yield f"Refused before take-off: {row.task} with {row.rotors} rotors: {row.refused}"


def _bars(comparison: Comparison, title: str, name: str, factor: float) -> Markup:
    data = []
    for robot in comparison.robots:
        rows = [row for row in comparison.rows if row.rotors == robot.rotors]
        values = [value and factor * value for value in (getattr(row, name) for row in rows)]
        tasks = [page.plot_text(row.task) for row in rows]
        data.append({"type": "bar", "name": f"{robot.rotors} rotors", "x": tasks, "y": values})
    layout = {
        "yaxis": {"title": {"text": title}},
        "xaxis": {"type": "category"},
        "legend": {"orientation": "h", "y": 1.15},
    }
    return page.plot({"data": data, "layout": layout}, height=300)
