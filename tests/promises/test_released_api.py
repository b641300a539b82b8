"""The first promise, for Python: a program on all that the release's manual documents.

It imports only public names, and passes against the release itself. Add to it; change nothing.
"""

from dataclasses import is_dataclass
from math import hypot, pi
from operator import attrgetter

import numpy as np
import pytest
from pytest import approx

import beetle
from beetle import Compliance, Knot, Phase, Pose, Reference, Trajectory, design, rotation

pytestmark = pytest.mark.usefixtures("stored")

HERE = Pose(position=(0, 0, 0.8), orientation=(1, 0, 0, 0))
X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def has(thing, names):
    """Raises AttributeError for the first that is missing."""
    attrgetter(*names.split())(thing)
    return True


def test_rotation():
    quarter = rotation.from_rpy(roll=0, pitch=0, yaw=pi / 2)
    assert rotation.add(a=X, b=Y, scale=2) == (1, 2, 0) and rotation.add(X, Y) == (1, 1, 0)
    assert rotation.scaled(a=X, scale=3) == (3, 0, 0)
    assert (rotation.dot(a=X, b=X), rotation.cross(a=X, b=Y)) == (1, Z)
    assert rotation.rotate(q=quarter, v=X) == approx(Y)
    assert rotation.multiply(a=quarter, b=rotation.conjugate(q=quarter)) == approx((1, 0, 0, 0))
    assert rotation.to_rpy(q=quarter) == approx((0, 0, pi / 2))
    assert rotation.from_rotation_vector(v=(0, 0, pi / 2)) == approx(quarter)
    assert rotation.to_rotation_vector(q=quarter) == approx((0, 0, pi / 2))
    assert rotation.arc(start=quarter, end=(1, 0, 0, 0)) == approx((0, 0, -pi / 2))


def test_references():
    there = Pose((1, 0, 0.8))
    move = Trajectory.move(start=HERE, end=there, seconds=2, time=1)
    assert (move.end_time, move.pose(time=2).position[0]) == approx((3, 0.5))
    assert Trajectory.hold(pose=HERE).pose(9) == HERE
    assert Trajectory.through([(0, HERE), (4, there)]).at(time=1).velocity == approx((0.25, 0, 0))
    parts = {"time": 0, "position": Z, "orientation": (1, 0, 0, 0), "velocity": X, "rate": Z}
    parts |= {"acceleration": Y, "angular_acceleration": (0, 0, 0)}
    assert Knot(**parts) == Knot(*parts.values())
    free = Trajectory(knots=[Knot(**parts)])
    assert len(free.knots) == 1 and free.at(2).position == approx((2, 2, 1))
    assert Knot(0, Z).velocity == (0, 0, 0)
    soft = Compliance(stiffness=(100, 100, 100), press=Z, travel=0.1)
    assert soft == Compliance((100, 100, 100), Z, 0.1)
    defaults = {"time": 0, "frame": "tool", "compensate": None, "compliance": None, "land": False}
    assert Reference(move) == Reference(trajectory=move, **defaults)
    assert Reference(move, 1, "cog", True, soft, True).land


@pytest.mark.slow
def test_a_script_its_ticks_and_its_result(stored):
    seen, ticks = [], []

    def mine(flight):
        while flight.time < flight.params["seconds"]:
            yield Reference(Trajectory.hold(HERE), flight.time)
            seen.append(flight)

    result = beetle.run(
        mine, backend="embedded", tuning="default", plant="realistic", seed=2,
        set={"params.seconds": 0.2, "plant.mass_scale": 1.05}, out="here", report=True,
        progress=ticks.append, gui=False, attach=False, render_engine=None, port=None, site=None,
        yes=False,
    )  # fmt: skip
    assert isinstance(result, beetle.Result) and isinstance(seen[0], beetle.Flight)
    assert (result.passed, result.end, result.scenario, result.seed) == (
        True,
        "completed",
        "mine",
        2,
    )
    assert (result.backend, result.tuning, result.plant) == ("embedded", "default", "realistic")
    assert has(result, "rmse.position_m rmse.attitude_deg sim_seconds wall_seconds notes")
    assert has(result.tick_ms, "median p99 max")
    assert has(result.criteria[0], "name value limit passed")
    assert result.folder.resolve() == stored / "here" / "mine"
    assert {file.name for file in result.folder.iterdir()} >= {
        "flight.mcap", "result.json", "report.html",
    }  # fmt: skip

    robot = seen[0].robot
    assert has(robot, "mass inertia gravity tool_position rotor_positions imu_position")
    assert has(robot, "max_thrust servo_travel rotor_lag servo_lag")
    assert (robot.allocation_matrix() @ ([0, 1] * 4))[:3] == approx((0, 0, 4))

    names = ["PREFLIGHT", "SPIN_UP", "TAKEOFF", "APPROACH", "TRACK", "LEVEL", "LAND", "DONE"]
    assert {tick.status.phase for tick in ticks} <= {Phase[name] for name in names}
    tick = next(tick for tick in ticks if tick.scored)
    assert has(tick, "time step_ms reference.trajectory command.thrust command.servo")
    assert tick.target == HERE and tick.tool.position == approx(HERE.position, abs=0.1)
    status, sensors = tick.status, tick.sensors
    assert isinstance(status, beetle.Status) and isinstance(status.state, beetle.State)
    assert isinstance(status.external, beetle.Wrench) and isinstance(sensors, beetle.Sensors)
    assert (status.phase, status.failsafe) == (Phase.TRACK, None)
    assert status.estimator in ("stop", "calib", "run")
    assert has(status.state, "position velocity orientation rate")
    assert has(status, "tool.position external.force model_error.torque max_thrust events")
    assert has(sensors, "time servo rpm volts") and has(sensors.imu[0], "time acc gyro")
    pose = next(tick.sensors.mocap[0] for tick in ticks if tick.sensors.mocap)
    assert has(pose, "time position orientation")


class Law:
    """Proportional-derivative control of the pose."""

    def __init__(self, robot, tuning):
        self.robot, self.inverse = robot, np.linalg.pinv(robot.allocation_matrix())
        assert tuning.nmpc.limits.velocity > 0

    def command(self, status, reference):
        robot, state = self.robot, status.state
        target = reference.trajectory.at(reference.time)
        here = status.tool.position if reference.frame == "tool" else state.position
        pull = 9 * np.subtract(target.position, here)
        pull += 5 * np.subtract(target.velocity, state.velocity)
        force = robot.mass * (np.clip(pull, -4, 4) + np.multiply(Z, robot.gravity))
        turn = 30 * np.array(rotation.arc(state.orientation, target.orientation))
        torque = np.dot(robot.inertia, turn + 8 * np.subtract(target.rate, state.rate))
        force = rotation.rotate(rotation.conjugate(state.orientation), force)
        aside, up = (self.inverse @ [*force, *torque]).reshape(4, 2).T
        return beetle.Command(thrust=tuple(np.hypot(aside, up)), servo=tuple(np.arctan2(aside, up)))


@pytest.mark.slow
def test_a_law_of_ones_own_and_giving_up():
    def script(flight):
        while flight.time < 0.2:
            yield Reference(Trajectory.hold(HERE))
        raise beetle.GiveUp(end="bored", why="nothing to do")

    result = beetle.run(script, law=Law, plant="ideal", set=["tool=brush"], out=None)
    assert (result.end, result.passed, result.folder) == ("bored", False, None)
    assert "nothing to do" in result.notes[0] and hypot(*result.rmse.position_m) < 0.1


def test_a_whole_controller_of_ones_own():
    class Mine:
        def __init__(self, robot, tuning, volume):
            assert volume.low < volume.high
            self.status = beetle.Status(phase=Phase.PREFLIGHT)

        def step(self, sensors, reference):
            if sensors.time > 0.1:
                self.status = beetle.Status(phase=Phase.DONE, failsafe="not_today")
            return beetle.Command(thrust=(0, 0, 0, 0), servo=(0, 0, 0, 0))

    assert beetle.run("hover", controller=Mine, out=None).end == "not_today"


def test_bad_input():
    with pytest.raises(beetle.InputError, match="hovr"):
        beetle.run("hovr")
    with pytest.raises(beetle.InputError):
        design.Airframe.shipped().changed(mass=-1)


def test_design():
    six = design.Airframe.shipped("fork").changed(
        rotors=6, mass=4.0, arm_length=0.3, propeller_radius=0.1, max_thrust=20
    )
    up = design.max_wrench(six, force=Z, rpy_deg=(0, 0, 0), gravity=False, method="optimum")
    assert up == approx(6 * 20, rel=1e-4) and design.max_wrench(six, torque=X) > 0
    assert design.propeller_limits(six).own.collision_m == approx(0.15)
    assert design.mount_clearance(six).distance_m[90] == approx(0.1)
    assert design.hover_thrust(six, step_deg=45)[6].total_per_weight.min() == approx(1, rel=1e-3)
    body = design.body_envelope(six, method="pinv", step_deg=45)
    assert is_dataclass(body) and body.force_n.max() == approx(120, rel=1e-3)
    world = design.world_envelopes(six, method="pinv", step_deg=45)
    assert has(world[0], "mount_deg pose elevation_deg force_n")
    assert has(design.push_envelopes(six, method="pinv")[0], "mount_deg pose push_n torque_nm")
    assert has(design.best_mount(six, method="pinv"), "mount_deg push_n formula_deg")
    own = design.Airframe(
        mass=3, max_thrust=10, propeller_radius=0.1, torque_per_thrust=0.02, gravity=9.8,
        rotor_positions=((0.3, 0, 0), (0, 0.2, 0), (-0.3, 0, 0), (0, -0.2, 0)),
        rotor_spins=(1, -1, 1, -1),
    )  # fmt: skip
    assert design.max_wrench(own, force=Z) == approx(40 - 3 * 9.8, rel=1e-4)


@pytest.mark.slow
def test_the_allocation_study():
    study = design.allocation_study(design.Airframe.shipped())
    assert len(study) == 8 and has(study[0], "servo_deg thrust_n furthest_deg wrench_error")
