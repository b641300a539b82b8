"""The node's own process: all of DDS, and all decoding and checking, are outside the flight's.

It is sent a Report each tick. It sends goals, Land, odometry and its Refusals.
"""

import os
import sys
import threading
import traceback
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from beetle import side_process
from beetle.ros import inputs
from beetle.ros.graph import Node, Subscriptions
from beetle.ros.news import Goal, Land, Refusals, Report, Settings
from beetle.ros.outputs import Outputs
from controller.types.signals import TICK

_GOALS: dict[str, tuple[str, Callable[[Any, Report], Goal]]] = {
    "goal_pose": ("geometry_msgs/msg/PoseStamped", inputs.pose_goal),
    "trajectory": ("trajectory_msgs/msg/MultiDOFJointTrajectory", inputs.trajectory_goal),
    "path": ("nav_msgs/msg/Path", inputs.path_goal),
    "press": ("geometry_msgs/msg/WrenchStamped", inputs.press),
}
_WAIT_SECONDS = 0.1


class _Process:
    """A long trajectory takes a while to decode, so what is no motion has its own thread."""

    def __init__(self, settings: Settings, flight: side_process.FlightEnd) -> None:
        self._settings, self._flight = settings, flight
        self._node = node = Node(settings.namespace, settings.domain, settings.site)
        self._outputs = Outputs(node, settings)
        self._report: Report | None = None
        self._refusals, self._refusing = Refusals(0, ""), threading.Lock()
        self._over = threading.Event()
        motions = {topic: kind for topic, (kind, _) in _GOALS.items()}
        press = {"press": motions.pop("press")}
        odometry = {settings.site.odometry_topic or "external_odom": "nav_msgs/msg/Odometry"}
        self._listeners = [
            (Subscriptions(node, motions), self._goal),
            (Subscriptions(node, press), self._goal),
            (Subscriptions(node, odometry, depth=2), self._odometry),
            (Subscriptions(node, {"land": "std_msgs/msg/Empty"}), lambda *_: Land()),
        ]
        node.announce()

    def run(self) -> None:
        self._flight.send("ready")
        for listener in self._listeners:
            threading.Thread(target=self._listen, args=listener, daemon=True).start()
        unsent = None
        while (report := self._flight.receive()) is not None:
            unsent = self._report = report
            if not self._flight.has_more():  # else it is out of date already
                self._outputs.publish(report, self._refusals)
                unsent = None
        if unsent:
            self._outputs.publish(unsent, self._refusals)
        self._over.set()
        self._node.close()

    def _listen(self, subscriptions: Subscriptions, convert: Callable[[str, Any], object]) -> None:
        try:
            while True:
                subscriptions.wait(_WAIT_SECONDS)
                begun = monotonic()
                for topic, message in subscriptions.take():
                    self._pass_on(topic, message, convert)
                sleep(max(monotonic() - begun, TICK))  # so a flood takes half of a core at most
        except Exception:
            if not self._over.is_set():  # a node that no longer listens must end: the robot lands
                traceback.print_exc()
                os._exit(1)

    def _pass_on(self, topic: str, message: Any, convert: Callable[[str, Any], object]) -> None:
        try:
            if message is None:
                raise ValueError("it cannot be decoded")
            self._flight.send(convert(topic, message))
        except (ValueError, ArithmeticError) as error:
            with self._refusing:
                cause = f"{self._node.full_name(topic)}: {error}"
                self._refusals = Refusals(self._refusals.count + 1, cause)
                self._flight.send(self._refusals)

    def _goal(self, topic: str, message: Any) -> Goal:
        if not (self._report and self._report.ready):
            raise ValueError("the robot is taking off or landing; wait for `ready` in the status")
        return _GOALS[topic][1](message, self._report)

    def _odometry(self, _: str, message: Any) -> object:
        return inputs.odometry(message, self._settings, self._report.time if self._report else 0.0)


def _main(settings: Settings, flight: side_process.FlightEnd) -> None:
    sys.setswitchinterval(5e-4)  # by default, each turn of a busy thread would be 5 ms
    _Process(settings, flight).run()
    os._exit(0)  # its threads may be inside DDS


if __name__ == "__main__":
    side_process.serve(_main)
