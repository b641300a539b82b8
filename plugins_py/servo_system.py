"""Drives each tilt joint at the velocity that the servo law gives, and any jaws of the tool."""

from typing import Any

from plugins_py.common import topics
from plugins_py.common.bindings import Joint
from plugins_py.common.jaws import JawDrive, find_jaws
from plugins_py.common.system import Parameters, System
from plugins_py.laws import ServoLaw


class ServoSystem(System):
    name = "servo"

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        names = self.names = parameters.words("joints")
        self._joints = [Joint(self.model.joint_by_name(ecm, name)) for name in names]
        for name, joint in zip(names, self._joints, strict=True):
            if not joint.valid(ecm):
                raise ValueError(f"the model {self.model_name!r} has no joint {name!r}")
        self._law = ServoLaw(
            parameters.positive("lag"),
            parameters.positive("max_rate"),
            parameters.positive("travel"),
            parameters.numbers("zeros", len(names), "0 " * len(names)),
            parameters.at_least_zero("max_acceleration", 1)[0],
            parameters.at_least_zero("sticking", len(names)),
        )
        self._jaw_joints = find_jaws(self.model, names, ecm)
        self.restart(ecm)
        self.follow_commands("position", "servo", len(names))
        if self._jaw_joints:
            self.node.subscribe(
                topics.GRIP.type, topics.GRIP.path(self.model_name), self._take_grip
            )

    def _take_grip(self, message: Any) -> None:
        if not 0 <= message.data <= 1:
            print(f"{topics.GRIP.path(self.model_name)}: ignored, as it is not 0 to 1", flush=True)
        elif not self.bus.locked:
            self.bus.grip = message.data

    def restart(self, ecm: Any) -> None:
        self.bus.servo = [0.0] * len(self._joints)
        self._law.stop()
        self._read_us = -1
        self.bus.grip = None
        self._jaws = JawDrive(self._jaw_joints, ecm) if self._jaw_joints else None
        for joint in self._joints:
            joint.enable_position_check(ecm, True)

    def angles(self, now_us: int, ecm: Any) -> list[float]:
        """Read once a step. A position is empty until the physics has made its first step."""
        if now_us != self._read_us:
            self._read_us = now_us
            self._angles = [(joint.position(ecm) or (0.0,))[0] for joint in self._joints]
        return self._angles

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        rates = self._law.rates(self.bus.servo, self.angles(now_us, ecm), dt)
        for joint, rate in zip(self._joints, rates, strict=True):
            joint.set_velocity(ecm, [rate])
        if self._jaws:
            self._jaws.step(self.bus.grip, ecm)


def get_system() -> ServoSystem:
    return ServoSystem()
