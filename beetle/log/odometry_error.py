"""How far the robot is from its reference by the odometry's own poses, drift and jumps included."""

from collections import deque
from math import hypot, isfinite

from beetle.log.metrics import attitude_rms, position_rms
from beetle.log.records import Tick
from beetle.log.result import Rmse
from controller.types.robot import Robot
from controller.types.rotation import ZERO, add
from controller.types.signals import TICK, Pose

_KEPT_TICKS = 100


class OdometryError:
    """Takes the scored ticks. A sample is compared with the target nearest to its stamp."""

    def __init__(self, robot: Robot) -> None:
        self._from_imu = {
            "tool": add(robot.tool_position, robot.imu_position, -1.0),
            "cog": add(ZERO, robot.imu_position, -1.0),
        }
        self._targets: deque[tuple[Pose, str]] = deque(maxlen=_KEPT_TICKS)  # newest first
        self._position, self._attitude = position_rms(), attitude_rms()

    def add(self, tick: Tick, target: Pose) -> None:
        self._targets.appendleft((target, tick.reference.frame))
        for sample in tick.sensors.odometry:
            age = tick.time - sample.time
            if not isfinite(age + hypot(*sample.position, *sample.orientation)):
                continue
            if 0 <= (index := round(age / TICK)) < len(self._targets):
                then, frame = self._targets[index]
                pose = Pose(sample.position, sample.orientation).moved(self._from_imu[frame])
                self._position.compare(pose, then)
                self._attitude.compare(pose, then)

    def rmse(self) -> Rmse | None:
        if self._position.value() is None:
            return None
        return Rmse(self._position.axes(), self._attitude.axes())
