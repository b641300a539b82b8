"""The paper's results that need no flight: the airframe's design, and the allocation study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beetle.studies.design import figures
from beetle.studies.design.airframe import Airframe
from beetle.studies.design.attitudes import up_in_body
from beetle.studies.design.capacity import thrusts
from beetle.studies.design.envelopes import (
    PushEnvelope,
    WorldEnvelope,
    best_mount,
    body_envelope,
    push_envelopes,
    world_envelopes,
)
from beetle.studies.design.geometry import mount_clearance, propeller_limits
from beetle.studies.design.hover import HoverMap, hover_thrust
from beetle.studies.design.singularity import (
    AllocationRun,
    allocation_study,
    singular_threshold,
)
from beetle.studies.design.wrench import as_force, max_wrench
from beetle.studies.reproduce.findings import Finding, Section, claim, context, near, shown
from beetle.viz.report import page

_PAPER_MS = (0.103, 0.101, 0.181, 0.103, 18.780, 14.815, 0.310, 0.195)


def airframe_section() -> Section:
    airframe = Airframe.shipped()
    limits, room = propeller_limits(airframe), mount_clearance(airframe)
    hover, world = hover_thrust(airframe, step_deg=3), world_envelopes(airframe)
    push = push_envelopes(airframe)
    nearest = room.mount_deg[int(np.argmin(room.distance_m))]
    thickest = room.mount_deg[int(np.argmax(room.rod_radius_m))]
    ratio = airframe.propeller_radius / airframe.arm_length
    falling = [(limit.collision_m, limit.airflow_m) for limit in limits.by_rotors.values()]
    six, four = limits.by_rotors[6], limits.by_rotors[4]
    findings = [
        near("Propeller radius over arm length", 0.416, ratio, "", 1),
        claim(
            "More rotors leave less room, and the airflow limit falls faster",
            "yes",
            f"from 4 to 6 rotors: collision × {six.collision_m / four.collision_m:.2f}, "
            f"airflow × {six.airflow_m / four.airflow_m:.2f}",
            bool((np.diff(falling, axis=0) < 0).all())
            and six.airflow_m / four.airflow_m < six.collision_m / four.collision_m,
        ),
        *_hover(hover),
        claim(
            "Mounting angle of the least operating distance, and of the thickest rod",
            "90°, 90°",
            f"{nearest:g}°, {thickest:g}°",
            nearest == thickest == 90,
        ),
        *_body(airframe),
        *_world(airframe, world, push),
    ]
    return Section(
        "Computed from the shipped model with the ball. The paper's appendix bisects over least "
        "squares within the thrust limits, which tends to the optimum, so envelopes use that.",
        findings,
        [
            page.columns(figures.propellers(airframe, limits), figures.clearance(room)),
            figures.hover(hover),
            figures.body({"optimum": body_envelope(airframe)}),
            figures.world(world, "optimum"),
            figures.push({"optimum": push}),
        ],
    )


def _hover(maps: dict[int, HoverMap]) -> Iterator[Finding]:
    spread = [float(np.ptp(found.total_per_weight)) for found in maps.values()]
    yield claim(
        "Hover thrust varies less with more rotors (range over weight; 3, 4, 5, 6)",
        "generally",
        ", ".join(f"{value:.2f}" for value in spread),
        spread[0] > spread[1] > max(spread[2:]),
        "3 above 4, and 4 above 5 and 6",
    )
    waves = []
    for rotors in (4, 5, 6):
        ring = maps[rotors].total_per_weight[len(maps[rotors].roll_deg) // 2, :-1]
        waves.append(int(np.argmax(np.abs(np.fft.rfft(ring - ring.mean())))))
    ours = ", ".join(map(str, waves))
    yield claim(
        "Waves in a turn at 90° roll (4, 5, 6 rotors)", "4, 10, 6", ours, waves == [4, 10, 6]
    )
    tri = maps[3]
    pose = list(tri.roll_deg).index(90), list(tri.yaw_deg).index(90)
    totals = [found.total_per_weight[pose] for found in maps.values()]
    ours = ", ".join(f"{value:.2f}" for value in totals)
    ours += f"; its own peak is {tri.total_per_weight.max():.2f}"
    result = "The T needs the most thrust at roll 90°, yaw 90° (3, 4, 5, 6)"
    yield claim(result, "yes", ours, totals[0] > max(totals[1:]))
    worst = tri.total_per_weight.max(axis=0)
    best_yaw = tri.yaw_deg[np.argmin(worst)] % 180
    yield claim(
        "Yaw at which the T hovers with little thrust at every roll",
        "45° ± 180°",
        f"{best_yaw:g}° ± 180°, at most {worst.min():.2f} of the weight",
        best_yaw == 45,
        "on a grid of 3°",
    )


def _body(airframe: Airframe) -> Iterator[Finding]:
    up = (0, 0, 1)
    force = max_wrench(airframe, force=up, gravity=False, method="appendix")
    torque = max_wrench(airframe, torque=up, gravity=False, method="appendix")
    yield near("Force along the body's z axis", 90, force, "N", 5)
    about_z = claim(
        "Torque about the body's z axis", "over 22 N·m", shown(torque, "N·m"), torque > 22
    )
    yield replace(about_z, value=torque)
    yield near("Thrust-to-weight limit", 3.086, airframe.thrust_to_weight, "", 0.5)


def _world(
    airframe: Airframe, world: Sequence[WorldEnvelope], push: Sequence[PushEnvelope]
) -> Iterator[Finding]:
    best = best_mount(airframe)
    yield near("Best mounting angle, by acos(1 / thrust-to-weight)", 71, best.formula_deg, "°", 1)
    yield near("Best mounting angle for a level push, by search", 71, best.mount_deg, "°", 1)
    *crossed, plus = world
    for name, field, paper in (("force", "force_n", 75), ("torque", "torque_nm", 90)):
        areas = [np.trapezoid(getattr(found, field) ** 2) for found in crossed]
        largest = crossed[int(np.argmax(areas))].mount_deg
        result = f"Mounting angle of the largest world {name} envelope"
        yield claim(result, f"{paper}°", f"{largest:g}°", largest == paper, "by area, every 15°")
    areas = [np.trapezoid(found.torque_nm, found.push_n) for found in push[:-1]]
    yield claim(
        "Torque under a push: 90° beats 0°, and 75° beats the rest",
        "yes",
        f"90° has {areas[-1] / areas[0]:.2f} times the area of 0°; "
        f"{push[int(np.argmax(areas))].mount_deg:g}° has the most",
        areas[-1] > areas[0] and push[int(np.argmax(areas))].mount_deg == 75,
        "by area, every 15°",
    )
    level = len(plus.torque_nm) // 2
    pair = (plus.torque_nm[level], crossed[-1].torque_nm[level])
    yield claim(
        "The + pose gives a level tool more torque than the x pose",
        "yes",
        "{:.1f} against {:.1f} N·m".format(*pair),
        pair[0] > pair[1],
    )
    *_, plain_cross, plain_plus = push_envelopes(airframe, method="pinv")
    yield context(
        "The same through the pseudo-inverse",
        "not given",
        f"{plain_plus.torque_nm[0]:.1f} against {plain_cross.torque_nm[0]:.1f} N·m",
        "The + pose gains only by the null space, which the pseudo-inverse leaves unused.",
    )


def allocation_section() -> Section:
    airframe = Airframe.shipped()
    runs = allocation_study(airframe)
    times = [(run.method, paper, run.time_ms) for run, paper in zip(runs, _PAPER_MS, strict=True)]
    return Section(
        "Servo 1 over one cartwheel, in steps of 0.5°. The two-step methods correct only a rotor "
        "that points downward, as the lab's code does. The paper's times are from its onboard "
        "computer.",
        [*_allocation(runs), *_singular_rule(airframe)],
        [page.table(("method", "paper (ms)", "ours (ms)"), times), figures.servo_curves(runs)],
    )


def _allocation(runs: Sequence[AllocationRun]) -> Iterator[Finding]:
    svd, right, squares, weighted, bounded, with_qp, proposed, tri = runs
    gap = max(float(np.abs(run.servo_deg - svd.servo_deg).max()) for run in (right, squares))
    result = "SVD, right inverse and least squares give the same angles"
    yield claim(result, "yes", f"within {gap:.1g}°", gap < 0.01, "within 0.01°")
    for run in (svd, weighted, tri):
        ours, winds = f"reaches {run.furthest_deg:.0f}°", run.furthest_deg > 225
        yield claim(f"{run.method} winds the cable", "yes", ours, winds, "past the 225° travel")
    step = bounded.largest_step_deg
    yield claim("Constrained QP jumps", "yes", f"by {step:.0f}°", step > 45, "a step over 45°")
    for run in (with_qp, proposed):
        yield claim(
            f"{run.method} neither winds nor jumps",
            "yes",
            f"reaches {run.furthest_deg:.0f}°, in steps of up to {run.largest_step_deg:.0f}°",
            run.furthest_deg < 180 and run.largest_step_deg <= 45,
            "under 180°, steps up to 45°",
        )
    faster = with_qp.time_ms / proposed.time_ms
    yield claim(
        "The proposed method is much faster than PInv + QP",
        f"{_PAPER_MS[5] / _PAPER_MS[6]:.0f} times",
        f"{faster:.1f} times",
        faster > 2,
        "over twice as fast",
    )


def _singular_rule(airframe: Airframe) -> Iterator[Finding]:
    """With arm 1 pointing up, as in the paper's singular steps, and 0.1 rad further on."""
    lift = airframe.weight * as_force(up_in_body(90.0, 0.0, 45 + np.degrees([0.0, 0.1])))
    z = lift @ np.linalg.pinv(airframe.allocation_matrix()).T
    thrust, servo = thrusts(z), np.degrees(np.arctan2(z[:, 0::2], z[:, 1::2]))
    threshold = singular_threshold(airframe)
    weak = np.flatnonzero(thrust[0] < threshold)
    picked = weak[np.argmax(thrust[0, weak])]
    yield claim(
        "The rule picks the rotor that would wind, by taking the stronger weak one",
        "yes",
        "; ".join(f"rotor {i + 1}: {thrust[0, i]:.4f} N at {abs(servo[0, i]):.0f}°" for i in weak),
        abs(servo[0, picked]) > 90,
        why="The stronger one already points up. The lab's code, like ours, skips it.",
    )
    yield claim(
        "A step of 0.1 rad leaves the corrected zone",
        "yes",
        f"{thrust[1, 0]:.2f} N against a threshold of {threshold:.2f} N",
        thrust[1, 0] >= threshold,
        why="Not with the paper's formula for the threshold. The lab's code has a fixed 1.0 N, "
        "which fits its flights, and so has the paper tuning.",
    )
    yield claim(
        "Servo angle outside the corrected zone, 0.1 rad on",
        "±180°",
        ", ".join(f"{angle:.0f}°" for angle in servo[1, weak]),
        np.abs(servo[1, weak]).max() > 170,
        "beyond 170°",
        "The allocation asks for these angles; we cannot account for the paper's.",
    )
