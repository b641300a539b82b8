"""Flies scenarios on the ideal plant in both engines, and prints how far the tool's paths differ.

Usage: python ci/compare_engines.py SCENARIO...   Exits with 1 if one differs by over the limits.
"""

import sys
from math import degrees, dist, hypot, sqrt

import beetle
from controller.types.rotation import arc

LIMIT_MM, LIMIT_DEG = 5.0, 0.5


def tool_path(scenario: str, backend: str) -> tuple[list[beetle.Pose], beetle.Result]:
    """The true pose at every tick, from the ground to the ground."""
    path: list[beetle.Pose] = []
    result = beetle.run(
        scenario,
        backend=backend,
        plant="ideal",
        out=None,
        progress=lambda tick: path.append(tick.truth.tool),
    )
    return path, result


def rms(values: list[float]) -> float:
    return sqrt(sum(value * value for value in values) / len(values))


def main(scenarios: list[str]) -> int:
    print("| Scenario | Flight, s | RMS, mm | Most, mm | RMS, ° | Most, ° | Agree |")
    print("|---|---|---|---|---|---|---|")
    status = 0
    for scenario in scenarios:
        embedded, first = tool_path(scenario, "embedded")
        gazebo, second = tool_path(scenario, "gazebo")
        pairs = list(zip(embedded, gazebo, strict=False))  # one may touch down a tick later
        mm = [1e3 * dist(a.position, b.position) for a, b in pairs]
        deg = [degrees(hypot(*arc(a.orientation, b.orientation))) for a, b in pairs]
        verdict = "yes" if rms(mm) <= LIMIT_MM and rms(deg) <= LIMIT_DEG else "NO"
        if not first.end == second.end == "completed":
            verdict = f"NO: embedded {first.end}, Gazebo {second.end}"
        status |= verdict != "yes"
        print(
            f"| `{first.scenario}` | {second.sim_seconds:.0f} | {rms(mm):.2f} | {max(mm):.2f} "
            f"| {rms(deg):.3f} | {max(deg):.3f} | {verdict} |",
            flush=True,
        )
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
