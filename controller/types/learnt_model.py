"""What a user's control law is told of the robot, beyond its status."""

from collections.abc import Callable
from dataclasses import dataclass, field

from controller.types.robot import Array
from controller.types.rotation import Vec3
from controller.types.signals import Command, Quad, State, Wrench


@dataclass(frozen=True, slots=True, eq=False)
class LearntModel:
    """The model that the NMPC would plan with in this tick. All of it is estimated.

        m·a = R·F + bias.force + external.force - m·g·ẑ
        I·ω̇ = τ + Rᵀ·(bias.torque + external.torque) - ω × I·ω
        (F, τ) = allocation·(f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...), in the body frame

    m is the nominal mass: an error in it is part of `allocation` and `bias`. An actuator follows
    its command after its delay, with a first-order lag.
    """

    allocation: Array
    inertia: Array
    bias: Wrench
    thrust_delay: float
    thrust_lag: float
    servo_delay: float
    servo_lag: float
    # As they will be after `thrust_delay`, when this tick's thrust command takes effect.
    state: State
    thrust: Quad
    servo: Quad
    # The command for a force and a torque in the body frame.
    allocate: Callable[[Vec3, Vec3], Command] = field(repr=False)
