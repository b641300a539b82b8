"""Wrench limits against closed forms, symmetries and an independent solver."""

from dataclasses import replace
from math import acos, degrees, hypot, sqrt

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from beetle import design
from beetle.errors import InputError
from beetle.studies.design.airframe import layout
from beetle.studies.design.attitudes import up_in_body
from beetle.studies.design.capacity import COMPARED, capacity

ARM, THRUST, WEIGHT = 0.3, 20.0, 30.0
# Rotors level with the centre of gravity and free of drag, so that the limits have closed forms.
FLAT = design.Airframe(3.0, THRUST, 0.05, *layout(4, ARM, 0.0), 0.0, 10.0)
REAL = replace(FLAT, torque_per_thrust=0.0165, rotor_positions=layout(4, ARM, -0.01)[0])


@pytest.mark.parametrize("method", COMPARED)
@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({"force": (0, 0, 1), "gravity": False}, 4 * THRUST),
        ({"force": (0, 0, 7)}, 4 * THRUST - WEIGHT),
        ({"force": (0, 0, -1e-200)}, 4 * THRUST + WEIGHT),
        ({"force": (1, 0, 0), "gravity": False}, 2 * sqrt(2) * THRUST),
        ({"force": (1e200, 1e200, 0), "gravity": False}, 2 * THRUST),
        ({"force": (1, 0, 0)}, 2 * sqrt(2) * sqrt(THRUST**2 - (WEIGHT / 4) ** 2)),
        ({"force": (1, 0, 0), "rpy_deg": (0, 90, 0)}, sqrt((4 * THRUST) ** 2 - 2 * WEIGHT**2)),
        ({"force": (1, 0, 0), "rpy_deg": (90, 0, 90), "gravity": False}, 4 * THRUST),
        ({"torque": (0, 0, 1)}, 4 * ARM * sqrt(THRUST**2 - (WEIGHT / 4) ** 2)),
        ({"torque": (1, 1, 0), "gravity": False}, 2 * ARM * THRUST),
    ],
)
def test_closed_forms(request_, expected, method):
    assert design.max_wrench(FLAT, method=method, **request_) == pytest.approx(expected, rel=1e-6)


def test_the_optimum_uses_the_null_space():
    """Rolling about one arm while hovering: the rotors on that arm can carry all the weight."""
    assert design.max_wrench(FLAT, torque=(1, 1, 0)) == pytest.approx(2 * ARM * THRUST, rel=1e-6)
    plain = design.max_wrench(FLAT, torque=(1, 1, 0), method="pinv")
    assert plain == pytest.approx(2 * ARM * (THRUST - WEIGHT / 4), rel=1e-6)


@pytest.mark.parametrize("rotors", [3, 4, 5, 6])
def test_the_optimum_matches_a_linear_program_over_polygons(rotors):
    airframe = REAL.changed(rotors=rotors, mass=1.5)
    random = np.random.default_rng(rotors)
    sides = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    polygons = np.kron(np.eye(rotors), np.column_stack([np.cos(sides), np.sin(sides)]))
    for kind in ("force", "torque") * 2:
        rpy, axis = random.uniform(-180, 180, 3), random.normal(size=3)
        to_body = Rotation.from_euler("xyz", rpy, degrees=True).inv()
        line = np.roll([*to_body.apply(axis / hypot(*axis)), 0, 0, 0], 3 * (kind == "torque"))
        outer = linprog(
            [0] * 2 * rotors + [-1],
            np.column_stack([polygons, np.zeros(len(polygons))]),
            np.full(len(polygons), THRUST),
            np.column_stack([airframe.allocation_matrix(), -line]),
            [*to_body.apply([0, 0, airframe.weight]), 0, 0, 0],
            bounds=(None, None),
        )
        found = design.max_wrench(airframe, rpy_deg=rpy, **{kind: axis})
        assert found == pytest.approx(-outer.fun, rel=1e-3)


@pytest.mark.parametrize("rotors", [3, 4, 5, 8])
def test_the_optimum_is_never_below_the_pseudo_inverse(rotors):
    random = np.random.default_rng(rotors)
    bases = random.normal(size=(200, 6)) * np.repeat([15, 2], 3)
    lines = random.normal(size=(200, 6))
    best, plain = (capacity(REAL.changed(rotors=rotors), bases, lines, m) for m in COMPARED)
    known = np.isfinite(plain)
    assert known.sum() > 40
    assert (best[known] >= plain[known] - 1e-5).all()
    if rotors == 3:  # no null space
        np.testing.assert_allclose(best, plain, atol=1e-4)
    else:
        assert (best[known] > 1.02 * plain[known]).any()


def test_the_papers_appendix_closes_in_on_the_optimum_from_below():
    random = np.random.default_rng(0)
    bases = random.normal(size=(30, 6)) * np.repeat([25, 3], 3)
    lines = random.normal(size=(30, 6))
    best, printed = (capacity(REAL, bases, lines, m) for m in ("optimum", "appendix"))
    assert 0 < np.isnan(best).sum() < 25
    np.testing.assert_allclose(printed, best, atol=0.02)
    assert np.nanmax(printed - best) < 1e-4


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_limits_scale_with_the_robot(scale):
    other = REAL.changed(mass=3 * scale, max_thrust=THRUST * scale)
    asked = {"torque": (1, 2, 3), "rpy_deg": (10, 50, 20)}
    expected = scale * design.max_wrench(REAL, **asked)
    assert design.max_wrench(other, **asked) == pytest.approx(expected, rel=1e-6)


def test_the_body_envelope_has_the_airframes_symmetry():
    found = design.body_envelope(FLAT, step_deg=15)
    for size in (found.force_n[:, :-1], found.torque_nm[:, :-1]):
        np.testing.assert_allclose(size, np.roll(size, 6, axis=1), rtol=1e-5)
        np.testing.assert_allclose(size, size[::-1], rtol=1e-5)


def test_each_point_of_the_body_envelope_is_the_limit_in_its_direction():
    lopsided = REAL.changed(rotors=3)
    found = design.body_envelope(lopsided, step_deg=45)
    for (i, j), size in np.ndenumerate(found.torque_nm):
        turn = Rotation.from_euler("yz", [found.polar_deg[i], found.azimuth_deg[j]], degrees=True)
        single = design.max_wrench(lopsided, torque=turn.apply([0, 0, 1]), gravity=False)
        assert size == pytest.approx(single, rel=1e-5)


def test_grid_attitudes_are_rx_ry_rz():
    angles = np.random.default_rng(0).uniform(-180, 180, (20, 3))
    expected = Rotation.from_euler("XYZ", angles, degrees=True).inv().apply([0, 0, 1])
    np.testing.assert_allclose(up_in_body(*angles.T), expected, atol=1e-12)


def test_gravity_shifts_the_world_force_but_leaves_the_torque_symmetric():
    for found in design.world_envelopes(FLAT, step_deg=30):
        assert found.force_n[0] - found.force_n[-1] == pytest.approx(2 * WEIGHT, rel=1e-5)
        if found.mount_deg in (0, 90):
            np.testing.assert_allclose(found.torque_nm, found.torque_nm[::-1], rtol=1e-5)


def test_torque_under_a_push_follows_its_closed_forms():
    *_, cross, plus = design.push_envelopes(FLAT)
    assert (cross.pose, plus.pose) == ("x", "+")
    # Two rotors carry half the weight each, sideways; the other two twist at full thrust.
    assert plus.torque_nm[0] == pytest.approx(ARM * (4 * THRUST - WEIGHT), rel=1e-6)
    assert cross.torque_nm[0] == pytest.approx(ARM * (4 * THRUST - sqrt(2) * WEIGHT), rel=1e-6)
    assert plus.push_n[-1] == pytest.approx(2 * THRUST + sqrt(4 * THRUST**2 - WEIGHT**2), rel=1e-5)
    assert (np.diff(cross.torque_nm) < 1e-6).all()
    assert cross.torque_nm[-1] < 0.05


def test_the_best_mount_points_every_rotor_along_the_body_axis():
    found = design.best_mount(FLAT)
    assert found.mount_deg == pytest.approx(degrees(acos(WEIGHT / (4 * THRUST))), abs=0.25)
    assert found.push_n == pytest.approx(sqrt((4 * THRUST) ** 2 - WEIGHT**2), rel=1e-4)


@pytest.mark.parametrize("method", COMPARED)
@pytest.mark.parametrize("force", [(0, 0, -1), (0, 0, 1), (1, 0, 0)])
def test_a_robot_that_cannot_hover_there_gets_no_number(force, method):
    heavy = FLAT.changed(mass=6.0)
    assert design.max_wrench(heavy, force=force, method=method) > 0
    with pytest.raises(InputError, match=r"cannot hover at roll 90°.*60 N.*at most 56.57 N"):
        design.max_wrench(heavy, force=force, rpy_deg=(90, 0, 0), method=method)


def test_envelopes_have_gaps_where_the_robot_cannot_hover():
    upright = design.world_envelopes(FLAT.changed(mass=6.0), step_deg=45)[-2]
    assert np.isnan(upright.force_n).tolist() == [False, False, True, False, False]
    with pytest.raises(InputError, match="cannot hover at any attitude"):
        design.push_envelopes(FLAT.changed(mass=8.5))
