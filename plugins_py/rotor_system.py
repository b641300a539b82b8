"""Applies each rotor's thrust and reaction torque at its link's origin, along the link's z.

It also applies the host's load, which then costs no further call into Gazebo.
"""

from typing import Any

from plugins_py.common.mounts import Carrier, Mount, carriers
from plugins_py.common.system import Parameters, System
from plugins_py.common.vectors import add, add_cross, pose_from_gz, rotate
from plugins_py.laws import RotorLaw


class RotorSystem(System):
    name = "rotor"

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        links = [self.link(name, ecm) for name in parameters.words("links")]
        count = len(links)
        (torque_per_thrust,) = parameters.numbers("torque_per_thrust", 1)
        self._mounts = [
            Mount(self.model, link, -torque_per_thrust * spin, ecm)
            for link, spin in zip(links, parameters.numbers("spins", count), strict=True)
        ]
        self._carriers: list[tuple[Carrier, bool]] = []  # and whether it takes the host's load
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
        self._law.lagged = [0.0] * len(self._mounts)

    def cut(self) -> None:
        self.bus.thrust = [0.0] * len(self._mounts)

    def fractions(self) -> list[float]:
        return [thrust / self.max_thrust for thrust in self._law.lagged]

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        bus, servo = self.bus, self.bus.systems.get("servo")
        thrusts = self._law.step([fraction * self.max_thrust for fraction in bus.thrust], dt)
        angles = servo.angles(now_us, ecm) if servo else ()
        for carrier, is_base in self._carriers or self._find_carriers():
            origin, turn = pose_from_gz(carrier.link.world_pose(ecm))
            force, torque = carrier.wrench(thrusts, angles)
            force, torque = rotate(turn, force), rotate(turn, torque)
            if is_base and bus.load:
                (pull, twist), arm = bus.load, rotate(turn, bus.systems["sensor"].cog)
                force, torque = add(force, pull), add_cross(add(torque, twist), arm, pull)
            bus.push(carrier.link, origin, force, torque, ecm)

    def _find_carriers(self) -> list[tuple[Carrier, bool]]:
        """At the first step, when the other systems are there."""
        servo, sensor = self.bus.systems.get("servo"), self.bus.systems.get("sensor")
        found = carriers(self._mounts, servo.names if servo else ())
        base = sensor and found.setdefault(sensor.base.entity(), Carrier(sensor.base))
        self._carriers = [(carrier, carrier is base) for carrier in found.values()]
        return self._carriers


def get_system() -> RotorSystem:
    return RotorSystem()
