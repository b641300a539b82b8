"""The NMPC that lands a robot with a failed actuator, where the tuning has the paper's model.

That model's bounds on speed are hard, and a robot that has lost a rotor falls past them at once.
"""

from dataclasses import replace

from controller.types.robot import Robot
from controller.types.tuning import AllocationTuning, Limits, NmpcTuning, Size, Tuning, Weights

# Chosen in simulation, on a robot of this size.
_SIZE = Size(mass=3.04, inertia=0.073, arm_length=0.2755, rotors=4, max_thrust=23.0)
_NMPC = NmpcTuning(
    inputs="rates",
    centre="tool",
    steps_s=(0.04, 0.06, 0.09, 0.12, 0.16, 0.22, 0.28),
    substeps=1,
    terminal_s=0.5,
    command_delay_s=0.01,
    weights=Weights(
        position=(2200.0, 2200.0, 2600.0),
        velocity=(38.0, 38.0, 38.0),
        attitude=(4200.0, 4200.0, 4200.0),
        rate=(20.0, 20.0, 20.0),
        servo=2.0,
        thrust=0.3,
        servo_lead=180.0,
        thrust_lead=1.2,
        in_contact=1.0,
    ),
    # Upside down, a servo must be able to go on past half a turn.
    limits=Limits(velocity=1.0, rate=6.0, servo=3.7, thrust=23.0, setpoint_distance=0.5),
)
_ALLOCATION = AllocationTuning("smooth", 1.5, True, 1.5, 4.5)


def emergency_tuning(tuning: Tuning, robot: Robot) -> Tuning:
    """The tuning itself, if that has the `rates` model. It must be scaled for the robot already."""
    if tuning.nmpc.inputs == "rates":
        return tuning
    ours = replace(tuning, nmpc=_NMPC, allocation=_ALLOCATION, tuned_for=_SIZE).scaled_for(robot)
    nmpc = replace(ours.nmpc, limits=replace(ours.nmpc.limits, thrust=tuning.nmpc.limits.thrust))
    integral = replace(tuning.integral, enabled=False)  # its gains are for the other model's plan
    return replace(tuning, nmpc=nmpc, allocation=ours.allocation, integral=integral)
