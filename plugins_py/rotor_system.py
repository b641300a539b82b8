"""Applies each rotor's thrust and reaction torque at its link's origin, along the link's z."""

from typing import Any

from plugins_py.common.system import Parameters, System
from plugins_py.laws import RotorLaw


class RotorSystem(System):
    name = "rotor"

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        self._links = [self.link(name, ecm) for name in parameters.words("links")]
        count = len(self._links)
        (torque_per_thrust,) = parameters.numbers("torque_per_thrust", 1)
        self._reactions = [-torque_per_thrust * spin for spin in parameters.numbers("spins", count)]
        self.max_thrust = parameters.positive("max_thrust")
        gains = parameters.numbers("gains", count, "1 " * count)
        lag, braking, idle = parameters.positive("lag"), parameters.positive("braking", "1"), None
        if parameters.numbers("lag_in_speed", 1, "0") != [0]:
            idle = max(0.0, -parameters.numbers("thrust_offset", 1, "0")[0])
        self._law = RotorLaw(lag, self.max_thrust, gains, braking, idle)
        self.restart(ecm)
        self.follow_commands("normalized", "thrust", count)

    def restart(self, ecm: Any) -> None:
        self.cut()
        self._law.lagged = [0.0] * len(self._links)

    def cut(self) -> None:
        self.bus.thrust = [0.0] * len(self._links)

    def fractions(self) -> list[float]:
        return [thrust / self.max_thrust for thrust in self._law.lagged]

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        bus = self.bus
        thrusts = self._law.step([fraction * self.max_thrust for fraction in bus.thrust], dt)
        for link, thrust, reaction in zip(self._links, thrusts, self._reactions, strict=True):
            pose = link.world_pose(ecm)
            force = pose.rot().z_axis() * thrust
            bus.push(link, pose.pos(), force, force * reaction, ecm)


def get_system() -> RotorSystem:
    return RotorSystem()
