"""From a wrench, or from a trajectory, to thrusts and servo angles."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import accumulate

import numpy as np

from controller.native.build import Recipe
from controller.native.kernel import Kernel
from controller.planning.rounding import rounded_steps
from controller.planning.unwinding import Unwinding
from controller.types.reference import Displacement, Reference
from controller.types.robot import Array, Robot
from controller.types.rotation import ZERO, Vec3
from controller.types.signals import Command, Quad
from controller.types.tuning import Tuning

_SWING = 0.8  # of a servo's top speed
_HEAD_START = 0.06  # s


@dataclass(frozen=True)
class Targets:
    """A row for each node. They are views of compiled memory, which each `plan` fills anew."""

    position: Array
    velocity: Array
    attitude: Array
    rate: Array
    servo: Array
    thrust: Array
    disturbance: Array  # a world force and a body torque


def allocator_recipe(robot: Robot) -> Recipe:
    return Recipe("controller.planning.equations.targets", {"rotors": robot.rotors})


class Allocator:
    """Pseudo-inverse allocation with the tuning's singularity rule."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        allocation, nmpc = tuning.allocation, tuning.nmpc
        self._tuning, self._tool = tuning, robot.tool_position
        self._centred_on_tool = nmpc.centre == "tool"
        self.times = list(accumulate(nmpc.intervals_s, initial=nmpc.command_delay_s))
        count = len(self.times)
        kernel = self._kernel = Kernel(allocator_recipe(robot), robot)
        kernel.set(
            tool=robot.tool_position,
            alternation=robot.alternation,
            feed_forward=allocation.feed_forward,
            singular_thrust=allocation.singular_thrust,
            servo_limit=nmpc.limits.servo_on(robot),
            setpoint_distance=nmpc.limits.setpoint_distance,
            speed_limit=nmpc.limits.velocity,
        )
        kernel["node_times"][:count, 0] = self.times
        kernel["node_index"][:count, 0] = range(count)
        swings = np.array([_HEAD_START, *nmpc.intervals_s]) * _SWING * robot.servo_max_rate
        smooth = allocation.singularity == "smooth"
        kernel["swings"][:count, 0] = swings if smooth else np.inf
        self._set_tick = kernel.writer("time", "position", "near", "reached", "known", "push")
        # Views of compiled memory. Call `invert` after writing into `model`, the matrix A.
        self.model, self.cost_offset = kernel["allocation"], kernel["cost_offset"]
        self.set_model = kernel.writer("allocation")  # row by row
        self.invert = kernel.function("invert")
        self._allocate = kernel.function(f"allocate_{allocation.singularity}")
        self._nodes = kernel.function(f"nodes_{allocation.singularity}", count)
        self._rules = self._nodes, kernel.function("nodes_threshold", count)
        self._knots = kernel["knots"][:count]
        self._overrides = kernel["overrides"][:count]
        unwinds = smooth and robot.rotors > 3 and not robot.endless_servos
        self._unwinding = Unwinding(robot, allocation.singular_thrust) if unwinds else None
        self._steps: list[tuple[float, ...]] = []
        self._frame, self._displacement = "", Displacement()
        self.unwinding = 0.0  # from 0 to 1
        self.offset = ZERO  # of the point that the cost watches
        self.targets = Targets(*(kernel[f"target_{part.name}"][:count] for part in fields(Targets)))
        self.model[:] = robot.allocation_matrix()
        self.invert()

    def set_delays(self, ahead: float, committed: float) -> None:
        """Move the nodes: the first lies `ahead` from now, and the next `committed` after that."""
        if abs(ahead - self.times[0]) + abs(ahead + committed - self.times[1]) > 1e-3:
            self.times[:] = accumulate((committed, *self._tuning.nmpc.steps_s), initial=ahead)
            self._kernel["node_times"][: len(self.times), 0] = self.times

    def avoid_singularities(self, wanted: bool) -> None:
        """The smooth rule shifts the load between rotors, which takes all of them. The threshold
        rule only turns up one that has almost no thrust."""
        if self._nodes is not self._rules[not wanted]:
            self._nodes, self.unwinding = self._rules[not wanted], 0.0

    def allocate(self, force: Vec3, torque: Vec3, near: Quad | float = 0.0) -> Command:
        """The command for a wrench in the body frame, with the servos' turn nearest `near`."""
        self._kernel.set(wrench=(*force, *torque), near=near)
        self._allocate()
        thrust, servo = self._kernel["allocated_thrust"], self._kernel["allocated_servo"]
        return Command(tuple(thrust.tolist()), tuple(servo.tolist()))

    def plan(
        self,
        reference: Reference,
        position: Vec3,
        servo: Quad,
        disturbance: Sequence[float],
        push: Sequence[float],
        displacement: Displacement,
    ) -> None:
        """Fill `targets` for a robot that is at `position`.

        `disturbance` is a world force and a body torque. `push` is the part of that force which
        acts at the tool; its torque is not in `disturbance`.
        """
        kernel, trajectory, now = self._kernel, reference.trajectory, reference.time
        if reference.frame != self._frame:
            self._frame = reference.frame
            followed = self._tool if reference.frame == "tool" else ZERO
            self.offset = followed if self._centred_on_tool else ZERO
            kernel.set(reference_offset=followed, cost_offset=self.offset)
        first = trajectory.index(now + self.times[0])
        if first == trajectory.index(now + self.times[-1]):
            self._knots[:] = trajectory.table[first]
        else:
            rows = [trajectory.index(now + ahead) for ahead in self.times]
            trajectory.table.take(rows, 0, self._knots, "clip")
        if trajectory.steps or self._steps:
            self._round(rounded_steps(trajectory, now, self._tuning))
        if self._unwinding and self._nodes is self._rules[0]:
            overrides = self._unwinding.overrides(trajectory, now, self.times, servo)
            if overrides is not None:
                self._overrides[:] = overrides
                self.unwinding = self._unwinding.depth
        self._set_tick(now, *position, *servo, *servo, *disturbance, *push)
        if displacement is not self._displacement:
            self._displacement = displacement
            kernel.set(
                displacement=displacement.offset,
                displacement_velocity=displacement.velocity,
                displacement_turn=displacement.turn,
            )
        self._nodes()

    def _round(self, steps: list[tuple[float, ...]]) -> None:
        if steps != self._steps:
            self._steps, table = steps, self._kernel["steps"]
            table[:] = 0
            for row, step in zip(table, steps, strict=False):
                row[:] = step
