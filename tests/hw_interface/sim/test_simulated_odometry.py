"""`vio` and `lio`: their errors against the real records, and what the link delivers."""

from dataclasses import fields, replace

import numpy as np
import pytest
from sim_worlds import open_link, run

from controller.types.rotation import IDENTITY
from controller.types.signals import Command
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.sim.faults import Fault
from hw_interface.sim.sensors.odometry import DriftingFrame, OdometryErrors

VIO = replace(PLANTS["measured"], pose_source="vio")


def record_figures(seed):
    """As for the real records: RMS error after alignment, RMS drift in 1 s, and largest step."""
    errors, rng = OdometryErrors.of(VIO), np.random.default_rng(seed)
    frame = DriftingFrame(errors, rng)
    seen = np.array([frame.next((0.0, 0.0, 0.0), IDENTITY)[0] for _ in range(110 * 20)])
    seen += rng.normal(0, errors.position_noise, seen.shape)
    aligned, drift, step = (
        np.linalg.norm(part, axis=1)
        for part in (seen - seen.mean(axis=0), seen[20:] - seen[:-20], np.diff(seen, axis=0))
    )
    return np.sqrt(np.mean(aligned**2)), np.sqrt(np.mean(drift**2)), step.max()


def test_vio_errs_as_the_stereo_estimate_of_eurocs_v2_01():
    figures = np.median([record_figures(seed) for seed in range(15)], axis=0)
    assert figures == pytest.approx((0.054, 0.018, 0.067), rel=0.2)


@pytest.mark.parametrize(("source", "count", "age"), [("vio", 20, 0.06), ("lio", 10, 0.05)])
def test_odometry_takes_the_cameras_place(source, count, age):
    ticks = run(open_link(replace(VIO, pose_source=source)), Command(), 120)[20:]
    ages = [tick.time - sample.time for tick in ticks for sample in tick.odometry]
    assert ages == pytest.approx([age] * count) and not any(tick.mocap for tick in ticks)


@pytest.mark.parametrize("beside", [False, True])
def test_a_fault_of_the_poses_hits_the_odometry_only_without_cameras(beside):
    plant = replace(VIO, mocap_beside_odometry=beside)
    ticks = run(open_link(plant, faults=[Fault(0, 9, "mocap_off")]), Command(), 30)
    assert any(tick.odometry for tick in ticks) == beside and not any(t.mocap for t in ticks)


@pytest.mark.parametrize("source", ["vio", "lio"])
def test_every_key_of_an_odometry_acts(source):
    def samples(**changed):
        plant = replace(VIO, pose_source=source, **{f"{source}_jump_seconds": 0.2} | changed)
        return [tick.odometry for tick in run(open_link(plant), Command(), 60)]

    usual = samples()
    assert samples() == usual
    for key in (f"{source}_{key.name}" for key in fields(OdometryErrors)):
        other = 0.0 if key.endswith("jump") else 2 * getattr(VIO, key)
        assert samples(**{key: other}) != usual, key


def test_an_unknown_source_is_refused():
    with pytest.raises(ValueError, match="pose_source is one of mocap, vio, lio, not gps"):
        Plant(pose_source="gps")
