"""The robot's four systems behind one loader, as beetle's own server runs them.

Gazebo gives each loader a thread, and they synchronise twice a step and wait for the GIL. A
system's parameters are given here under its name, as in <rotor.lag>.

There is no `post_update`: the sensors need it only under Gazebo's usual window, and ours leaves the
server's state alone.
"""

from typing import Any

from plugins_py.common.system import Parameters, run_step
from plugins_py.lockstep_system import LockstepSystem
from plugins_py.rotor_system import RotorSystem
from plugins_py.sensor_system import SensorSystem
from plugins_py.servo_system import ServoSystem


class RobotSystem:
    def __init__(self) -> None:
        self._systems = (SensorSystem(), LockstepSystem(), RotorSystem(), ServoSystem())

    def configure(self, entity: int, sdf: Any, ecm: Any, _events: Any) -> None:
        for system in self._systems:
            system.start(entity, Parameters(sdf, f"{system.name}."), ecm)

    def pre_update(self, info: Any, ecm: Any) -> None:
        run_step(self._systems, info, ecm)

    def reset(self, info: Any, ecm: Any) -> None:
        for system in self._systems:
            system.reset(info, ecm)

    def shutdown(self) -> None:
        for system in self._systems:
            system.shutdown()


def get_system() -> RobotSystem:
    return RobotSystem()
