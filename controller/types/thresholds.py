"""Every threshold of flight safety: its value, its unit, and the reason for that value.

A unit that is one of `_SCALES` is a share of that figure of the robot. `Thresholds.of(robot)` has
turned those into SI units. All values were chosen in simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from math import hypot

from controller.types.robot import Robot

_SCALES: dict[str, Callable[[Robot], float]] = {
    "weight": lambda robot: robot.mass * robot.gravity,
    "hover thrust": lambda robot: robot.mass * robot.gravity / robot.rotors,  # of one rotor
    "weight × arm": lambda robot: robot.mass * robot.gravity * hypot(*robot.rotor_positions[0]),
    "reach": lambda robot: robot.reach,
    "empty voltage": lambda robot: robot.thrust_ceiling[0][0],
}


def _row(value: float, unit: str, reason: str) -> float:
    return field(default=value, metadata={"unit": unit, "reason": reason})


# fmt: off
@dataclass(frozen=True)
class Thresholds:
    # Sensors
    imu_gap_s: float = _row(0.1, "s", "the model alone keeps the attitude for about this long")
    pose_gap_s: float = _row(0.5, "s", "markers are often hidden for less")
    telemetry_gap_s: float = _row(0.5, "s", "the board's own time-out")
    voltage_gap_s: float = _row(2.0, "s", "the board sends it only nine times a second")
    force_gap_s: float = _row(0.2, "s", "the estimate of the wrench is then the fresher one")
    unsensed_force: float = _row(0.3, "weight", "beside the force sensor's; a gust makes less")
    unsensed_torque: float = _row(0.15, "weight × arm", "likewise")
    imu_most_acceleration: float = _row(140.0, "m/s²", "the IMU's 8 g on all three axes")
    gyro_jump: float = _row(6.0, "rad/s", "between samples; twice what a knock of 3 N·s makes")
    gyro_parting: float = _row(0.3, "rad", "from the poses, lately; twice a jump that is believed")
    gyro_error: float = _row(0.25, "share", "of the turn, on top; an undeclared latency makes less")
    pose_age_s: float = _row(0.15, "s", "an older pose cannot be carried to the present")
    pose_jump_shift: float = _row(0.05, "m", "beyond the filter's 4σ; a swapped marker is more")
    pose_jump_turn: float = _row(0.15, "rad", "likewise")
    pose_return_shift: float = _row(0.2, "m", "how near poses that have jumped must come back")
    tick_gap_s: float = _row(0.1, "s", "as imu_gap_s: nothing is corrected meanwhile")
    missed_ticks: float = _row(10.0, "1/s", "beyond it the identified delays no longer hold")
    estimate_failed_s: float = _row(0.3, "s", "without an estimate, control is lost by then")

    # Odometry
    slow_pose_gap_s: float = _row(0.3, "s", "a source of 5 Hz is still steady, with its jitter")
    odometry_age_s: float = _row(0.3, "s", "twice the latest odometry that is to be flown on")
    odometry_jump: float = _row(4.0, "σ", "of the miss; less is taken for noise and drift")
    correction_s: float = _row(0.25, "s", "jumps that go on for longer are the filter's own error")
    correction_shift: float = _row(0.5, "m", "more is a new origin, and could lead into the floor")
    correction_turn: float = _row(0.5, "rad", "if the positions do not turn too, control survives")
    correction_speed: float = _row(0.05, "m/s", "half of the speed that drift alone causes")
    correction_rate: float = _row(0.05, "rad/s", "moves a tool within 1 m no faster")
    correction_holdoff_s: float = _row(0.5, "s", "after contact; a bouncing tool is back sooner")

    # Actuators
    evidence_needed: float = _row(12.0, "log-likelihood", "filtered ticks are not independent")
    torque_noise: float = _row(0.006, "weight × arm", "of the residual, in a calm hover")
    thrust_noise: float = _row(0.11, "hover thrust", "four times that of a speed's reading")
    speed_step: float = _row(0.004, "hover thrust", "one step of an ESC's reading")
    efficiency_band: float = _row(0.2, "share", "a motor table's error, believed on speeds alone")
    weak_efficiency: float = _row(0.65, "share", "a weaker rotor leaves too little in reserve")
    useless_efficiency: float = _row(0.3, "share", "such a rotor cannot balance the one opposite")
    useless_tilt: float = _row(1.0, "rad", "from upright; a stuck rotor then lifts under half")
    servo_sticking: float = _row(0.03, "rad", "that friction leaves a sound servo behind")
    servo_asked_rate: float = _row(0.8, "rad/s", "a slower command may not get past friction")
    answer_share: float = _row(0.3, "share", "of the motion asked; a sound one makes over half")
    servo_cleared_s: float = _row(0.6, "s", "three probes; a limp servo may seem to follow one")
    doubt_s: float = _row(0.1, "s", "a sound servo may take this long to break free")
    silence_limit: float = _row(0.006, "rad·s", "silence times the command's span, before a probe")
    longest_silence_s: float = _row(2.0, "s", "a servo is probed by then, whatever its command")
    fault_s: float = _row(0.3, "s", "a gap in commands, which is flown through, is shorter")
    no_answer_s: float = _row(0.27, "s", "a gap of 0.25 s is flown through")
    dead_rotor_s: float = _row(0.04, "s", "its efficiency has settled by then")
    probe_hz: float = _row(5.0, "Hz", "above the control loop, and below the residual's filter")
    probe_angle: float = _row(0.15, "rad", "five times the sticking")
    probe_thrust: float = _row(0.3, "hover thrust", "gives about the torque of probe_angle")

    # Battery
    load_sag: float = _row(0.0374, "empty voltage", "the lab's 0.8 V for a pack under load")
    most_sag: float = _row(0.093, "empty voltage", "in a hover; a pack that sags more is worn out")
    flat_voltage: float = _row(0.88, "empty voltage", "3.1 V a cell, which no load excuses")
    voltage_error: float = _row(0.04, "empty voltage", "changes thrust by 5 %, which is learnt")
    battery_low_s: float = _row(1.0, "s", "a manoeuvre's sag is shorter")
    sag_measured_s: float = _row(4.0, "s", "after lift-off; the robot is still near level")

    # Before take-off
    fit_s: float = _row(1.0, "s", "for which all checks must hold, so that none flickers")
    preflight_deadline_s: float = _row(5.0, "s", "the filter settles in two")
    level_tilt: float = _row(0.17, "rad", "more is a wrongly defined rigid body")
    rest_speed: float = _row(0.05, "m/s", "five times the estimate's noise")
    rest_rate: float = _row(0.1, "rad/s", "likewise")
    smoothing_s: float = _row(0.3, "s", "of speeds, as vibration is no motion")
    spin_up_thrust: float = _row(0.45, "hover thrust", "too little to move the robot")
    spin_up_swing: float = _row(0.3, "rad", "ten times the sticking")

    # Take-off and the way to the start
    lifted_height: float = _row(0.03, "m", "beyond the poses' noise and the feet's play")
    unseen_climb: float = _row(0.5, "m/s", "measured by the IMU while the poses stand still")
    late_climb: float = _row(0.8, "m/s", "likewise, once they move, as they may only be late")
    pose_moved: float = _row(0.003, "m", "three times their noise")
    takeoff_tilt: float = _row(0.78, "rad", "a shove makes less, and a wrong sign more")
    takeoff_deadline_s: float = _row(1.0, "s", "after the climb should have ended")
    clearance: float = _row(0.6, "reach", "between the floor and a robot that turns")
    cruise_speed: float = _row(0.45, "m/s", "on average; the peak is within any tuning's bound")
    cruise_rate: float = _row(0.6, "rad/s", "likewise")
    near_start: float = _row(0.4, "m or rad", "`paper` may stand this far off on a poor model")
    still_speed: float = _row(0.12, "m/s", "sticking servos never let it be quite still")
    still_rate: float = _row(0.3, "rad/s", "likewise")
    settled_s: float = _row(0.5, "s", "longer than the turning point of a swing")
    calibration_deadline_s: float = _row(6.0, "s", "twice the paper's calibration")
    approach_deadline_s: float = _row(15.0, "s", "after it should have arrived")

    # The reference's guard
    tool_press_depth: float = _row(0.05, "m", "under the floor, for a tool that gives way")
    floor_clearance: float = _row(0.25, "reach", "beyond any overshoot of a reference that is held")
    volume_margin: float = _row(0.03, "m", "tracking error, which must not end the flight")
    guard_preview_s: float = _row(0.7, "s", "to stop from 1 m/s at guard_acceleration")
    guard_acceleration: float = _row(1.5, "m/s²", "as `default` rounds a step")
    guard_angular_acceleration: float = _row(3.0, "rad/s²", "a tenth of what the rotors can make")
    guard_rate: float = _row(1.2, "rad/s", "leaves the servos time to unwind")
    jump_turn: float = _row(1.65, "rad", "the paper's steps of 90° pass; servos keep up no further")
    jump_recovery: float = _row(1.0, "rad/s", "at which a jump is forgotten")
    caught_up: float = _row(0.03, "m or rad", "a step that the control law hardly notices")

    # Loss of control
    solver_failures: float = _row(7.0, "1/s", "a knock or a dead rotor costs fewer")
    held_command_s: float = _row(0.04, "s", "after a failed solve; a restart takes a tick or two")
    overspeed_factor: float = _row(2.0, "tuning's bound", "the bounds are soft")
    overspeed_allowance: float = _row(2.0, "m/s", "on top, for a tuning with a low bound")
    overspeed_deadline_s: float = _row(1.3, "s", "a robot that can brake has done so by then")
    escape_distance: float = _row(1.0, "m", "outside the volume; the net is there")
    law_tilt: float = _row(0.5, "rad", "away from the reference, unopposed by a law")
    law_righting: float = _row(3.0, "rad/s²", "against that tilt: the law is then still at work")
    law_sink_speed: float = _row(1.0, "m/s", "twice that of a landing")
    law_reaction_s: float = _row(0.3, "s", "until rotors and servos brake a fall")
    law_braking: float = _row(0.5, "g", "of a fall, with thrust to spare for the attitude")
    law_preview_s: float = _row(1.0, "s", "how early a law may start on its reference")
    attitude_lost_turn: float = _row(1.57, "rad", "from the reference; no step leaves it long")
    attitude_lost_s: float = _row(3.0, "s", "twice what half a turn takes")

    # The way down
    back_off: float = _row(0.84, "reach", "levelling then keeps the guard behind the tool's place")
    held_back_shift: float = _row(0.15, "m", "behind its way down; more than it errs by")
    farthest_aside: float = _row(3.0, "m", "to a free way down; half the deadline for levelling")
    volume_inset: float = _row(0.2, "m", "inside the volume, for the landing")
    turning_tilt: float = _row(0.3, "rad", "from which a robot needs clearance to level")
    emergency_rate: float = _row(1.1, "rad/s", "on average; sound servos follow it with ease")
    urgent_rate: float = _row(1.8, "rad/s", "without poses or a rotor, every second counts")
    descent_speed: float = _row(0.5, "m/s", "a third of the speed that counts as a crash")
    pose_lost_speed: float = _row(0.65, "m/s", "its estimate may be off by half of that")
    touchdown_speed: float = _row(0.25, "m/s", "a fall from 3 mm")
    flare_height: float = _row(0.25, "m", "room to slow down")
    steering_thrust: float = _row(0.12, "share", "of the weight; with less, a rotor cannot steer")
    landing_lean: float = _row(0.13, "rad", "gives it that, and the feet still touch first")
    spare_thrust: float = _row(0.7, "share", "of the ceiling; a turn that needs more is avoided")
    replan_turn: float = _row(1.3, "rad", "off its way down, which is then planned anew")
    level_deadline_s: float = _row(15.0, "s", "twice the longest levelling")
    land_deadline_s: float = _row(10.0, "s", "after the descent should have reached the floor")

    # On the floor
    support: float = _row(0.15, "weight", "carried by something else; model errors are less")
    floor_height: float = _row(0.008, "m", "over its height at rest; the poses' error")
    floor_drift: float = _row(0.25, "m", "likewise; odometry's drift in a flight of some minutes")
    floor_lag: float = _row(0.1, "m", "by which the setpoint has sunk below a robot on the floor")
    cushion_lag: float = _row(0.35, "m", "likewise, for one that may be riding on its downwash")
    raised_surface_lag: float = _row(0.6, "m", "likewise, for one that stands on something higher")
    unsensed_lag: float = _row(1.5, "m", "likewise, with neither IMU nor poses")
    touchdown_s: float = _row(0.1, "s", "for which all that must hold")
    lying_s: float = _row(0.3, "s", "a bounce or a knock is shorter")
    grounded_s: float = _row(1.0, "s", "a robot that can level has left the floor by then")
    work_shift: float = _row(1.1, "reach", "from the reference; more than work on the floor makes")
    work_turn: float = _row(0.6, "rad", "likewise")

    @staticmethod
    def of(robot: Robot) -> "Thresholds":
        rows = ((row, _SCALES.get(row.metadata["unit"])) for row in fields(Thresholds))
        return Thresholds(
            **{row.name: getattr(Thresholds, row.name) * by(robot) for row, by in rows if by}
        )
# fmt: on
