"""The link as a flight uses it: with a person who confirms, and who holds the kill key."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from math import degrees

from beetle.flight import terminal
from beetle.flight.battery_warning import BatteryWarning
from beetle.flight.found_start import start_from
from beetle.flight.heartbeat import Listener, Order
from beetle.flight.preparation import Setup
from beetle.inputs import site_file
from controller.types.rotation import scaled, to_rpy
from controller.types.signals import Command, Pose, Sensors
from hw_interface.clock import Clock
from hw_interface.link import LinkError, Stopped
from hw_interface.spinal.link import CUT_POWER, SpinalLink
from hw_interface.spinal.protocol.port import is_pseudo_terminal

_KEYS = "SPACE stops the motors at once, and the robot falls. Ctrl-C lands it."
_NO_KEYS = "No terminal, so no kill key: SIGINT lands, and a second one stops the motors."
_OPERATORS_KEYS = "No terminal here: the kill key is that of `beetle board heartbeat`."
_REMOTE = (
    "Over SSH, the kill key does not work if the network stalls. Give the site file an "
    "`operator`, so that the robot then lands."
)
_OPERATOR_SECONDS = 3.0
_MOST_HELD_SHARE = 0.95  # of the weight, in the board's force landing
_LEAST_SHARE = 0.95  # the lab's own table clamps the duty about 2 % below the ceiling


@contextmanager
def _named() -> Iterator[None]:
    """Puts a refusal's name in its message, to be looked up in the manual."""
    try:
        yield
    except Stopped:
        raise
    except LinkError as error:
        raise LinkError(f"{error.end}: {error}", error.end) from error


class OperatedLink(SpinalLink):
    def __init__(
        self, setup: Setup, clock: Clock | None = None, hang_seconds: float | None = None
    ) -> None:
        self._setup = setup
        self._settings = ExitStack()
        site = setup.backend.room
        self._has_site = site is not None
        port = site_file.choose_port(setup.backend.port, site)
        super().__init__(
            port, site or site_file.EMULATOR_SITE, setup.scene.robot, clock, hang_seconds
        )
        self._operator: Listener | None = None
        self._battery = BatteryWarning(self._site.battery_warning_volts)
        self.on_keys = setup.backend.on_keys

    def open(self) -> None:
        with _named():
            self._check_motor_table()
            self._listen()
            self._connect()
            if warning := self._battery_news():
                print(f"beetle: warning: {warning}", file=sys.stderr)
            for source, why in self.missing_poses().items():
                self.notices.append(f"no {source} before take-off: {why}")
                print(f"beetle: warning: {self.notices[-1]}", file=sys.stderr)
            start_from(self._setup, self._standing())
            if not self._setup.backend.yes:
                self._confirm()
            self.keys = self._settings.enter_context(terminal.single_keys())
            no_keys = _OPERATORS_KEYS if self._operator else _NO_KEYS
            print(no_keys if self.keys is None else _KEYS, file=sys.stderr)
            # By default the threads of the log and the display may keep the loop waiting for 5 ms.
            self._settings.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(1e-4)
            self.check()

    def check(self) -> None:
        super().check()
        operator, config = self._operator, self._site.operator
        if operator and config and not operator.alive:
            if not self._wait(lambda: operator.alive, _OPERATOR_SECONDS):
                wrong_key = "; what arrives is not signed with this key" * bool(operator.rejected)
                raise LinkError(
                    f"no heartbeat on {config.address}:{config.port}: run `beetle board heartbeat` "
                    f"on the operator's computer{wrong_key}",
                    "no_operator",
                )
            super().check()

    def arm(self) -> None:
        with _named():
            super().arm()

    def exchange(self, command: Command) -> Sensors:
        sensors = super().exchange(command)
        if self._operator and not self._operator.alive:
            self.troubles.setdefault("operator_lost", "the operator's heartbeat has stopped")
        if self._armed and (warning := self._battery_news()):
            terminal.say_without_waiting(f"beetle: warning: {warning}")
        for end, why in self.troubles.items():
            self._setup.mission.finish(end, why)
        return sensors

    def close(self) -> None:
        with self._settings:
            self.keys = None
            super().close()
        operator, self._operator = self._operator, None
        if operator:
            operator.close()
            if operator.rejected:
                self.notices.append(f"heartbeat: ignored {operator.rejected} unsigned datagrams")
        while self.notices:
            notice = self.notices.popleft()
            self._setup.mission.notes.append(notice)
            if CUT_POWER in notice:  # if the host is crashing, no result will be shown
                with suppress(OSError):
                    print(f"beetle: {notice}", file=sys.stderr)

    def _listen(self) -> None:
        if self._site.operator:
            self._operator = Listener(self._site.operator, self._clock)
        elif "SSH_CONNECTION" in os.environ and not is_pseudo_terminal(self._path):
            print(f"beetle: warning: {_REMOTE}", file=sys.stderr)

    def _pump(self) -> None:
        if operator := self._operator:
            volts = self._telemetry.board_volts
            operator.poll(volts, self._battery.is_low(volts))
            if operator.order is Order.HALT:
                raise self._stop("the operator halted the robot", "killed")
            if operator.order is Order.LAND:
                self.troubles["interrupted"] = "by the operator"
        super()._pump()

    def _battery_news(self) -> str | None:
        volts, escs = self._telemetry.board_volts, self._telemetry.escs
        if not volts and escs:  # the board's own figure comes less often
            volts = min(esc.centivolts for esc in escs.escs) / 100
        if warning := self._battery.news(volts, self._armed):
            self._setup.mission.notes.append(warning)
        return warning

    def _check_motor_table(self) -> None:
        """The controller takes its thrust bound from the model, and the board from the site."""
        for volts, counted_on in self._robot.thrust_ceiling:
            if (given := self._site.motors.ceiling(volts)) < _LEAST_SHARE * counted_on:
                raise LinkError(
                    f"at {volts:g} V the site file's motors give at most {given:.1f} N, but the "
                    f"controller assumes {counted_on:g} N (ceiling_thrusts in the robot's model)",
                    "motor_table",
                )
        robot = self._robot
        held, weight = (
            robot.rotors * self._site.motors.force_landing_thrust,
            robot.mass * robot.gravity,
        )
        if held > _MOST_HELD_SHARE * weight:
            raise LinkError(
                f"if commands stop, the board holds {held:g} N in all, and this robot weighs "
                f"{weight:.1f} N: it would not come down. Lower motors.force_landing_thrust",
                "motor_table",
            )

    def _connect(self) -> None:
        try:
            super().open()
        except LinkError as error:
            if self._has_site or error.end != "no_mocap":
                raise
            raise LinkError(f"{error}. {site_file.missing()}", error.end) from error
        if not (self._has_site or is_pseudo_terminal(self._path)):
            raise LinkError(f"a real robot needs a flight volume. {site_file.missing()}", "no_site")

    def _standing(self) -> Pose:
        """Of the centre of gravity."""
        imu = self._telemetry.pose or self._telemetry.odometry
        assert imu
        return Pose(imu.position, imu.orientation).moved(scaled(self._robot.imu_position, -1.0))

    def _confirm(self) -> None:
        if not terminal.is_interactive():
            raise LinkError(
                "arming needs the operator's confirmation: run this in a terminal, or give --yes",
                "not_confirmed",
            )
        header, box = self._setup.header, self._site.volume
        pose = self._standing()
        sees = "cameras see" if self._telemetry.pose else "odometry puts"
        (x, y, z), heading = pose.position, degrees(to_rpy(pose.orientation)[2])
        robot = f"the robot {header.robot_name!r}, " if header.robot_name else ""
        robot += f"your own law {header.law!r}, " if header.law else ""
        answer = ""
        with suppress(EOFError, KeyboardInterrupt):
            answer = terminal.ask(
                f"About to fly {header.scenario!r} with {robot}tuning {header.tuning!r} and the "
                f"{self._setup.scenario.spec.tool} on {self._path},\n"
                f"within {list(box.low)} to {list(box.high)} m.\n"
                f"The {sees} the robot at ({x:z.2f}, {y:z.2f}, {z:z.2f}) m, heading "
                f"{heading:z.0f}° from +x toward +y.\nIf that is not how it stands, do not fly. "
                "The propellers start a second after you confirm.\n"
                "Is everyone clear of the robot? Type 'arm' to fly:"
            )
        if answer != "arm":
            raise LinkError("not confirmed, so not armed", "not_confirmed")
