"""Each analysis as the command gives it: its data, a table that sums it up, and its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isnan

import numpy as np
from markupsafe import Markup

from beetle.studies.design import envelopes, figures, geometry
from beetle.studies.design.airframe import Airframe
from beetle.studies.design.capacity import COMPARED, Method
from beetle.studies.design.hover import hover_thrust
from beetle.studies.design.singularity import allocation_study
from beetle.studies.design.wrench import require_hover
from beetle.viz.report import page

_CANNOT = "cannot hover"


@dataclass(frozen=True)
class Request:
    airframe: Airframe
    methods: Sequence[Method] = COMPARED
    step_deg: float = 5.0


@dataclass(frozen=True)
class Topic:
    title: str
    note: str
    data: object
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    figures: Sequence[Markup]

    def blocks(self) -> list[Markup]:
        summary = page.table(self.header, self.rows)
        return [page.heading(self.title), page.paragraph(self.note), summary, *self.figures]


def describe(airframe: Airframe) -> str:
    return (
        f"{airframe.rotors} rotors, arms {airframe.arm_length:.4g} m, propeller radius "
        f"{airframe.propeller_radius:.4g} m, {airframe.mass:.4g} kg, {airframe.max_thrust:.4g} N "
        f"a rotor: thrust over weight {airframe.thrust_to_weight:.4g}"
    )


def propellers(request: Request) -> Topic:
    airframe = request.airframe
    limits = geometry.propeller_limits(airframe)
    clear = airframe.propeller_radius < limits.own.airflow_m
    shown = {"this layout": limits.own} | {f"{n}, even": limits.by_rotors[n] for n in range(3, 9)}
    return Topic(
        "Propeller size",
        f"A radius of {airframe.propeller_radius:.4g} m clears the neighbours"
        + (" and their airflow." if clear else ", but a tilted rotor can blow into the next."),
        limits,
        ("rotors", "collision limit (m)", "airflow limit (m)"),
        [(name, limit.collision_m, limit.airflow_m) for name, limit in shown.items()],
        [figures.propellers(airframe, limits)],
    )


def hover(request: Request) -> Topic:
    maps = hover_thrust(request.airframe, step_deg=request.step_deg)
    rows = []
    for rotors, found in maps.items():
        total, peak = found.total_per_weight, float(found.peak_thrust_n.max())
        short = found.peak_thrust_n > request.airframe.max_thrust
        reach = "no attitude" if short.all() else "some only" if short.any() else "every attitude"
        rows.append((rotors, float(total.min()), float(total.max()), peak, reach))
    return Topic(
        "Hover thrust",
        "The sum of the thrusts over the weight at Rx(roll)·Rz(yaw), by the pseudo-inverse. "
        "Three rotors stand in a T.",
        maps,
        ("rotors", "least", "most", "busiest rotor (N)", "hovers at"),
        rows,
        [figures.hover(maps)],
    )


def mount(request: Request) -> Topic:
    found = geometry.mount_clearance(request.airframe)
    return Topic(
        "Tool mounting",
        "The mounting angle runs from the body's x axis (0°) to its z axis (90°).",
        found,
        ("mounting angle (°)", "least operating distance (m)", "largest rod radius (m)"),
        list(zip(found.mount_deg, found.distance_m, found.rod_radius_m, strict=True))[:91:15],
        [figures.clearance(found)],
    )


def body(request: Request) -> Topic:
    found: dict[str, envelopes.BodyEnvelope] = {
        method: envelopes.body_envelope(request.airframe, method=method, step_deg=request.step_deg)
        for method in request.methods
    }
    rows = []
    for name, field in (("force (N)", "force_n"), ("torque (N·m)", "torque_nm")):
        for method, envelope in found.items():
            size = getattr(envelope, field)
            level = size[len(size) // 2]
            values = (level[len(level) // 2], size[0, 0], size.min(), size.max())
            rows.append((name, method, *map(float, values)))
    return Topic(
        "Envelopes in the body frame",
        "Force with no torque and torque with no force, without gravity.",
        found,
        ("", "method", "along x", "along z", "least", "most"),
        rows,
        [figures.body(found)],
    )


def world(request: Request) -> Topic:
    airframe = request.airframe
    require_hover(airframe)
    found = {
        method: envelopes.world_envelopes(airframe, method=method, step_deg=request.step_deg)
        for method in request.methods
    }
    best = {method: envelopes.best_mount(airframe, method=method) for method in request.methods}
    notes = [
        f"The hardest level push is {b.push_n:.4g} N, mounted at {b.mount_deg:g}° ({method})."
        for method, b in best.items()
        if not isnan(b.push_n)
    ]
    if any(np.isnan(e.force_n).any() for each in found.values() for e in each):
        notes.append("Curves have gaps at the attitudes where the robot cannot hover.")
    level = {
        method: [(e.force_n[len(e.force_n) // 2], e.torque_nm[len(e.force_n) // 2]) for e in each]
        for method, each in found.items()
    }
    return Topic(
        "Envelopes in the world frame",
        " ".join(["Along the tool while hovering; the table is for a level tool.", *notes]),
        {method: {"envelopes": found[method], "best_mount": best[method]} for method in found},
        *_by_mount(found[request.methods[0]], level, "force (N)", "torque (N·m)"),
        [figures.world(each, method) for method, each in found.items()],
    )


def push(request: Request) -> Topic:
    airframe = request.airframe
    found = {m: envelopes.push_envelopes(airframe, method=m) for m in request.methods}

    def torque_at(envelope: envelopes.PushEnvelope, force: float) -> float | str:
        if force > envelope.push_n[-1]:
            return "cannot push so hard"
        return float(np.interp(force, envelope.push_n, envelope.torque_nm))

    pairs = {
        method: [(e.push_n[-1], torque_at(e, airframe.weight)) for e in each]
        for method, each in found.items()
    }
    return Topic(
        "Torque under a push",
        "A level tool pushes a wall and twists it. In the + pose an arm is vertical. The table's "
        f"torque is under a push equal to the weight, {airframe.weight:.4g} N.",
        found,
        *_by_mount(found[request.methods[0]], pairs, "hardest push (N)", "torque (N·m)"),
        [figures.push(found)],
    )


def allocation(request: Request) -> Topic:
    runs = allocation_study(request.airframe)
    return Topic(
        "Allocation through the singular poses",
        "One cartwheel, Rx(90°)·Rz(angle), in steps of 0.5°. A servo that goes on past 180° "
        "winds its cable. Times are for one wrench at a singular pose, on this computer.",
        runs,
        ("method", "servo 1: furthest (°)", "largest step (°)", "time (ms)"),
        [(run.method, run.furthest_deg, run.largest_step_deg, run.time_ms) for run in runs],
        [figures.servo_curves(runs)],
    )


def _by_mount(
    mounts: Sequence[envelopes.WorldEnvelope | envelopes.PushEnvelope],
    pairs: dict[Method, list[tuple[float, float | str]]],
    *names: str,
) -> tuple[list[str], list[Sequence[object]]]:
    """A row for each mounting, with two columns for each method."""
    header = ["mounting", *(f"{name}, {method}" for name in names for method in pairs)]
    rows: list[Sequence[object]] = []
    for index, found in enumerate(mounts):
        cells = [pairs[method][index][column] for column in (0, 1) for method in pairs]
        shown = [_CANNOT if isinstance(c, float) and isnan(c) else c for c in cells]
        rows.append([f"{found.mount_deg:g}° {found.pose}", *shown])
    return header, rows


TOPICS: dict[str, Callable[[Request], Topic]] = {
    topic.__name__: topic for topic in (propellers, hover, mount, body, world, push, allocation)
}
