"""The wrench estimator and its compensation, against the simulator's own wrench.

`-s` prints the measured figures.
"""

import numpy as np
import pytest
from contact_flights import fly, has_landed, size
from scipy import signal
from scipy.spatial.transform import Rotation

import beetle

pytestmark = pytest.mark.slow

PAPER_RMSE = (0.234, 0.264, 0.424, 0.087, 0.090, 0.034)


def filtered(values, lag, delay_ticks, hertz):
    """A first-order lag, a delay, and second-order Butterworth filters at `hertz` and 2 Hz."""
    keep = np.exp(-0.01 / lag)
    values = signal.lfilter([0] * delay_ticks + [1 - keep], [1, -keep], values, axis=0)
    for cutoff in (hertz, 2):
        values = signal.lfilter(*signal.butter(2, cutoff, fs=100), values, axis=0)
    return values


@pytest.mark.parametrize("scenario", ["pokes", "pokes_uncompensated"])
def test_pokes_are_estimated_as_well_as_in_the_paper(scenario):
    flown = fly(scenario, plant="realistic")  # the truth leaves out the air, which `measured` has
    to_body = Rotation.from_quat(flown.orientation, scalar_first=True).inv()
    truth, estimate = (
        np.c_[wrench[:, :3], to_body.apply(wrench[:, 3:])][flown.scored]
        for wrench in (flown.truth, flown.estimate)
    )
    alike = np.c_[filtered(truth[:, :3], 0.042, 0, 9.16), filtered(truth[:, 3:], 0.017, 1, 15)]
    rmse, raw = (np.sqrt(np.mean((estimate - each) ** 2, axis=0)) for each in (alike, truth))
    print(f"\n{scenario}: RMSE {rmse.round(3)}, against the unfiltered truth {raw.round(3)}")
    assert flown.result.passed
    assert size(truth[:, :3]).max() == pytest.approx(10)
    assert (rmse <= PAPER_RMSE).all()


def moved_by_the_push(flown):
    return size(flown.position[flown.between(4, 16) & flown.scored] - flown.position[399]).max()


def test_30_newtons_move_it_far_less_than_14_move_the_papers_controller():
    ours, papers = fly("vertical_force"), fly("vertical_force_uncompensated", tuning="paper")
    print(
        f"\n30 N: {moved_by_the_push(ours):.3f} m; paper, 14 N: {moved_by_the_push(papers):.3f} m"
    )
    print(f"paper: {papers.result.end} at {-papers.truth[papers.scored][-1, 0]:.1f} N")
    print(f"on letting go: {size(ours.error[ours.between(16, 20)]).max():.3f} m")
    assert ours.result.passed and has_landed(ours.last) and has_landed(papers.last)
    assert ours.truth[1500, :3] == pytest.approx((-30, 0, 0))
    assert moved_by_the_push(ours) < 0.05 and moved_by_the_push(papers) > 0.3


def test_compensation_takes_away_the_offset_that_a_torque_leaves():
    ours, papers = fly("vertical_torque"), fly("vertical_torque_uncompensated", tuning="paper")
    print(f"\n1.5 N·m: {moved_by_the_push(ours):.3f} m; paper: {moved_by_the_push(papers):.3f} m")
    assert ours.result.passed
    assert ours.estimate[ours.between(12, 16), 3:].mean(0) == pytest.approx((1.5, 0, 0), abs=0.15)
    assert moved_by_the_push(ours) < 0.02 and moved_by_the_push(papers) > 0.05


def steady_push(rpy_deg, force, seed=0):
    """The offset, the estimate's error and the change in model error, 4 to 6 s into the push."""
    settings = {
        "path": [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": rpy_deg}, {"t": 7.5}],
        "pushes": [{"t": 1, "seconds": 6, "force": force}],
    }
    flown = fly("pokes", plant="realistic", seed=seed, set=settings)
    assert flown.result.end == "completed"
    before, during = flown.between(0, 1), flown.between(5, 7)
    return (
        size(flown.error[during].mean(0)),
        size(flown.estimate[during, :3].mean(0) - force),
        size(flown.model_error[during, :3].mean(0) - flown.model_error[before, :3].mean(0)),
    )


def random_push(seed):
    random = np.random.default_rng(seed)
    yaw, pitch, roll = Rotation.random(rng=random).as_euler("ZYX", degrees=True).tolist()
    direction = random.normal(size=3)
    return [roll, pitch, yaw], (10 * direction / size(direction)).tolist(), seed


@pytest.mark.parametrize(
    "case",
    [([180, 0, 0], [0, 10, 0]), ([90, -45, 0], [0, 0, -10]), random_push(0)],
    ids=["inverted", "on_two_rotors", "random"],
)
def test_a_steady_push_is_held_reported_and_not_taken_for_model_error(case):
    offset, misreported, learnt = steady_push(*case)
    # More thrust does bring more model error: a rotor that is 4 % weak lacks 4 % of it.
    assert offset < 0.01 and misreported < 1 and learnt < 1.5


def test_a_push_beyond_the_rotors_strength_costs_attitude_and_the_servos_stay_calm():
    """On `measured`, two rotors cannot carry 40 N. The other two help once the robot leans."""
    path = [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": [90, -45, 0]}, {"t": 6}]
    push = {"t": 0, "seconds": 6, "force": [0, 0, -10]}
    ticks = []
    result = beetle.run(
        "pokes", set={"path": path, "pushes": [push]}, out=None, progress=ticks.append
    )
    servo = np.array([tick.command.servo for tick in ticks if tick.scored])
    assert result.end == "completed"
    assert np.abs(np.diff(servo, 2, axis=0)).mean() < 0.02


def test_compensation_is_switched_in_flight():
    def script(flight):
        hold = beetle.Trajectory.hold(beetle.Pose((0, 0, 1.5)))
        while flight.time < 9:
            yield beetle.Reference(hold, compensate=not 3 < flight.time < 6)

    flown = fly(script, set={"pushes": [{"t": 0, "seconds": 9, "force": [0, 0, -5]}]})
    on, off, on_again = size(flown.error[[299, 599, 899]])
    assert on < 0.01 and off > 0.05 and on_again < 0.01
    assert flown.estimate[599, :3] == pytest.approx((0, 0, -5), abs=0.6)


if __name__ == "__main__":  # a sweep over attitudes and directions
    worst = np.max([steady_push(*random_push(seed)) for seed in range(30)], axis=0)
    print("offset {:.4f} m, estimate off by {:.2f} N, model error moved {:.2f} N".format(*worst))
