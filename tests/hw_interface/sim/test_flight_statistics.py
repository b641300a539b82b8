"""`paper` on the measured plant, against what is published of the real robot's flights."""

from math import hypot

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt
from scipy.spatial.transform import Rotation

import beetle
from controller.types.signals import TICK
from hw_interface.model.scene import load_scene

pytestmark = pytest.mark.slow

TRIM_THRUST, TRIM_SERVO = (7.23, 7.26, 7.70, 7.65), (-0.093, 0.050, 0.136, -0.111)


def fly(scenario, **settings):
    ticks = []
    result = beetle.run(
        scenario, tuning="paper", plant="measured", set=settings, out=None, progress=ticks.append
    )
    assert result.end == "completed"
    assert np.abs([tick.truth.servo for tick in ticks]).max() < load_scene().robot.servo_travel
    return result, [tick for tick in ticks if tick.scored]


def unexplained(ticks):
    """The estimated acceleration, less the nominal model's under the commanded thrust."""
    robot = load_scene().robot
    thrust = np.array([tick.command.thrust for tick in ticks])
    angle = np.array([tick.sensors.servo for tick in ticks])
    parts = np.stack([thrust * np.sin(angle), thrust * np.cos(angle)], -1).reshape(len(ticks), -1)
    states = [tick.status.state for tick in ticks]
    turn = Rotation.from_quat([state.orientation for state in states], scalar_first=True)
    model = turn.apply(parts @ robot.allocation_matrix()[:3].T) / robot.mass - (0, 0, robot.gravity)
    return np.diff([state.velocity for state in states], axis=0) / TICK - model[:-1]


def within(factor, ours, real):
    return bool(np.all(np.abs(np.log(np.divide(ours, real))) < np.log(factor)))


def test_a_hover_has_the_labs_trim():
    """The lab's controller in those flights had no integral term."""
    _, ticks = fly("hover", **{"tuning.integral.enabled": False, "path.1.t": 40})
    thrust, servo = np.mean([(tick.command.thrust, tick.command.servo) for tick in ticks], axis=0)
    assert thrust == pytest.approx(TRIM_THRUST, rel=0.02)
    assert thrust - thrust.mean() == pytest.approx(TRIM_THRUST - np.mean(TRIM_THRUST), abs=0.06)
    sideways = np.sign(TRIM_SERVO)
    assert (np.sign(servo) == sideways).all()
    assert within(1.6, servo @ sideways, TRIM_SERVO @ sideways)
    assert unexplained(ticks).mean(axis=0)[:2] == pytest.approx((0.11, 0.03), abs=0.06)


def test_the_unexplained_acceleration_has_the_labs_size():
    residual = unexplained(fly("lemniscate")[1])
    slow = sosfiltfilt(
        butter(2, 0.1, fs=1 / TICK, output="sos"), residual, 0, "even", len(residual) - 1
    )
    assert within(1.6, residual.std(axis=0), (0.31, 0.32, 0.44))
    assert within(2, slow.std(axis=0), (0.17, 0.11, 0.12))


@pytest.mark.parametrize(
    ("scenario", "real"),
    [
        ("pitch_roll_360", (0.137, 8.4)),
        ("cartwheel", (0.203, 9.5)),
        ("singular_steps", (0.146, 13)),
    ],
)
def test_paper_errs_as_on_the_real_robot(scenario, real):
    rmse = fly(scenario)[0].rmse
    assert within(1.6, (hypot(*rmse.position_m), hypot(*rmse.attitude_deg)), real)
