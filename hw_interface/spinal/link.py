"""The Link to the real robot. It follows the wall clock, in step with the board's IMU."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import isfinite

from controller.types.robot import Robot
from controller.types.signals import IMU_PERIOD, TICK, Command, Sensors
from hw_interface.clock import Clock
from hw_interface.link import LinkError, OdometrySource, Stopped
from hw_interface.spinal.board import Board, Message, disarm_board
from hw_interface.spinal.pose_sources import PoseSources
from hw_interface.spinal.protocol.endpoints import Send
from hw_interface.spinal.protocol.messages import (
    Config,
    Log,
    Servos,
    ServoTargets,
    ServoTorque,
    Thrusts,
    UavInfo,
)
from hw_interface.spinal.protocol.port import is_pseudo_terminal
from hw_interface.spinal.site import Site
from hw_interface.spinal.telemetry import LimpServos, Telemetry, servo_angles, servo_error
from hw_interface.spinal.watchdog import HANG_SECONDS, Watchdog

KILL_KEY = b" "
CUT_POWER = "THE MOTORS MAY STILL BE RUNNING: keep clear, and try `beetle board disarm`"
_REPLY_SECONDS = 1.0
_CHECK_SECONDS = 2.0
_BAD_COMMANDS = 10


class SpinalLink:
    """`keys` is a file descriptor to watch for the kill key; `on_keys` gets the other keys, and
    b"" at their end. `notices` holds what the board and the link have to say, and `troubles` the
    reasons to land, by name, that Sensors cannot show the supervisor.
    """

    _board: Board
    _poses: PoseSources
    _watchdog: Watchdog

    def __init__(
        self,
        port: str,
        site: Site,
        robot: Robot,
        clock: Clock | None = None,
        hang_seconds: float | None = None,
    ) -> None:
        self.needs_poses = True  # not on a bench
        self.external_odometry: OdometrySource | None = None
        self.keys: int | None = None
        self.on_keys: Callable[[bytes], None] | None = None
        self.notices: deque[str] = deque(maxlen=50)
        self.troubles: dict[str, str] = {}
        self._path, self._site, self._robot = port, site, robot
        self._clock = clock or Clock()
        self.hang_seconds = hang_seconds or HANG_SECONDS
        self._closers: list[Callable[[], None]] = []
        self._epoch = self._due = self._clock.now()
        self._telemetry = Telemetry(site, self._epoch)
        self._limp = LimpServos()
        self._live = False  # the motors may be turning
        self._armed = False  # and the board has said so
        self._bad_commands = 0
        self._command = Command()

    @property
    def exposures_are_stamped(self) -> bool:
        return self._poses.mocap is not None and self._poses.mocap.timing.exact

    def missing_poses(self) -> dict[str, str]:
        """By name, the site's sources that have given no pose since the last check, and why."""
        missing = self._poses.troubles(bool(self._telemetry.pose), bool(self._telemetry.odometry))
        if (topic := self._site.ros.odometry_topic) and not self._telemetry.odometry:
            heard = (
                "nothing usable arrives on" if self.external_odometry else "only `beetle ros` reads"
            )
            missing["odometry from ROS"] = f"{heard} the ROS topic {topic}"
        return missing

    def open(self) -> None:
        try:
            # First, as a library takes a while to start and the board would go unanswered.
            self._poses = PoseSources(self._site, self._clock)
            self._closers.append(self._poses.close)
            self._board = Board(self._path, self._clock)
            self._closers.append(self._close_board)
            self._board.connect()
            if problems := self._board.firmware_problems():
                raise LinkError(
                    f"this is not the firmware that beetle knows: {'; '.join(problems)}",
                    "wrong_firmware",
                )
            self._prepare_board()
            self._start_watchdog()
            self.check()
        except BaseException:
            self.close()
            raise

    def check(self) -> None:
        """Drop the input buffered during a pause, and refuse unless fresh telemetry is in order."""
        self._board.resume()
        while any(self._poses.poll()):
            pass
        self._telemetry = telemetry = Telemetry(self._site, self._epoch)

        def ready() -> bool:
            return not (telemetry.refusal() or (self.needs_poses and self.missing_poses()))

        self._wait(ready, _CHECK_SECONDS)
        if refusal := telemetry.refusal():
            raise refusal
        if self.needs_poses and not (telemetry.pose or telemetry.odometry):
            raise LinkError("; and ".join(self.missing_poses().values()), "no_mocap")
        if self._poses.emulated and not is_pseudo_terminal(self._path):
            raise LinkError("the board is real, but the poses come from an emulator", "no_mocap")
        telemetry.take(self._clock.now())
        self._due = self._clock.now()

    def arm(self) -> None:
        if self._armed:
            return
        if refusal := self._telemetry.refusal():
            raise refusal
        if not self._watchdog.beat(armed=True):
            raise LinkError("the watchdog process has ended", "no_watchdog")
        self._live = True
        with self._stopping_if_lost():
            self.point_servos(self._command)
            self._switch_torque_on(range(4))
            self._limp = LimpServos()
            for _ in range(round(_REPLY_SECONDS / 0.05)):
                self._describe_motors()
                self._board.send(Send.CONFIG, Config.ARM.pack())
                if self._wait(lambda: self._armed, 0.05):
                    return
        stopped = self._stop("the board does not acknowledge arming", "arm_failed")
        raise LinkError(str(stopped), stopped.end)  # a refusal

    def disarm(self) -> None:
        if not self._live:
            return
        self._armed = False
        if not self._retry_disarming():
            raise LinkError(f"the board does not acknowledge disarming. {CUT_POWER}")
        self._live = False
        self._watchdog.beat(armed=False)

    def close(self) -> None:
        try:
            self.disarm()
        except LinkError as error:
            self.notices.append(str(error))
        finally:
            self._live = False
            while self._closers:
                self._closers.pop()()

    def exchange(self, command: Command) -> Sensors:
        if not self._closers:
            raise LinkError("the link is not open")
        with self._stopping_if_lost():
            self._send(command)
            return self._next_tick()

    def point_servos(self, command: Command) -> None:
        """Move the servos, armed or not. Until this is first called they are left as they are."""
        if all(map(isfinite, command.servo)):
            travel = self._robot.servo_travel
            ticks = (self._site.servo_tick(i, a, travel) for i, a in enumerate(command.servo))
            self._board.send(Send.SERVO_TARGETS, ServoTargets(tuple(ticks)).pack())

    def _send(self, command: Command) -> None:
        values = (*command.thrust, *command.servo)
        if len(command.thrust) == len(command.servo) == 4 and all(map(isfinite, values)):
            self._command, self._bad_commands = command, 0
        elif self._armed:
            # Repeat the last good command: one bad tick is no reason to stop the rotors.
            self._bad_commands += 1
            if self._bad_commands >= _BAD_COMMANDS:
                raise self._stop("the controller's commands are not finite numbers", "bad_command")
        if self._armed:
            believed = max(self._telemetry.recent_volts)
            limit = self._robot.max_thrust * self._site.motors.most_compensation(believed)
            thrusts = tuple(min(max(thrust, 0.0), limit) for thrust in self._command.thrust)
            self._board.send(Send.THRUSTS, Thrusts(thrusts).pack())
            self.point_servos(self._command)
            if (servos := self._telemetry.servos) and (angles := servo_angles(servos, self._site)):
                now, targets = self._clock.now(), self._command.servo
                self._switch_torque_on(self._limp.find(now, servos, angles, targets))

    def _switch_torque_on(self, numbers: Sequence[int]) -> None:
        """A target does that only once, so a servo that has restarted since would stay limp."""
        if numbers:
            on = ServoTorque(tuple(numbers), (1,) * len(numbers))
            self._board.send(Send.SERVO_TORQUE, on.pack())

    def _next_tick(self) -> Sensors:
        """A tick ends with the IMU sample nearest its due time, so no sample waits for a timer."""
        self._due += TICK
        opens, closes = self._due - IMU_PERIOD / 2, self._due + IMU_PERIOD * 0.6
        self._wait(lambda: self._telemetry.imu_arrival >= opens, closes - self._clock.now())
        now = self._clock.now()
        if now - self._due > TICK:
            self._due = now  # ticks that were missed stay missed, and show in Sensors.time
        elif self._telemetry.imu_arrival >= opens:
            self._due += 0.1 * (min(now, closes) - self._due)  # follow the board's clock
        return self._telemetry.take(now)

    def _wait(self, done: Callable[[], object], seconds: float) -> bool:
        deadline = self._clock.now() + seconds
        while True:
            files = [self._board.port.fileno(), *self._poses.filenos()]
            if self.keys is not None:
                files.append(self.keys)
            if self.keys in self._clock.wait(files, min(deadline, self._clock.now() + 0.05)):
                self._read_keys()
            self._pump()
            if done():
                return True
            if self._clock.now() >= deadline:
                return False

    def _pump(self) -> None:
        if not self._watchdog.beat(self._live):
            self.troubles["no_watchdog"] = "the watchdog process has ended"
        messages = self._board.poll()
        arrival = self._clock.now()
        for message in messages:
            self._note(message)
            self._telemetry.add(message, arrival)
        poses, odometry = self._poses.poll()
        for sample in poses:
            self._telemetry.add_pose(sample)
        for found in odometry:
            self._telemetry.add_odometry(found)
        for found in self.external_odometry(self._clock.now()) if self.external_odometry else ():
            self._telemetry.add_odometry(found)
        if not self._live:
            return
        # In order of arrival: what precedes the arming's acknowledgement is left from before.
        for message in messages:
            failsafe = isinstance(message, Log) and message.text.startswith("failsafe:")
            if message is Config.ARM:
                self._armed = True
            elif self._armed and message is Config.DISARM:
                raise self._stop("the host hung, and its watchdog stopped the motors", "host_hung")
            elif self._armed and (message is Config.FORCE_LANDING or failsafe):
                # The board now ignores thrust commands and holds most of the weight, uncontrolled.
                raise self._stop("the board began its own force landing", "force_landing")

    def _note(self, message: Message) -> None:
        if isinstance(message, Log) and message.level >= 2:
            notice = "board: " + "".join(c if c.isprintable() else " " for c in message.text)
            if notice not in self.notices:
                self.notices.append(notice)
        elif isinstance(message, Servos) and self._live and (error := servo_error(message)):
            # Such a servo switches its torque off, and one that swings freely never looks stuck.
            self.troubles["servo_error"] = error

    def _read_keys(self) -> None:
        assert self.keys is not None
        typed = b""
        with suppress(OSError):
            typed = os.read(self.keys, 1024)
        if KILL_KEY in typed:
            raise self._stop("the kill key was pressed", "killed")
        if not typed:
            self.keys = None
        if self.on_keys:
            self.on_keys(typed)

    @contextmanager
    def _stopping_if_lost(self) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            if error.end != "link_lost" or not self._live:
                raise
            raise self._stop(str(error), error.end) from error

    def _stop(self, cause: str, end: str) -> Stopped:
        """Disarm, and return the error that ends the flight."""
        try:
            self.disarm()
        except LinkError:
            return Stopped(f"{cause}, and disarming failed. {CUT_POWER}", end)
        return Stopped(f"{cause}; disarmed", end)

    def _retry_disarming(self) -> bool:
        with suppress(LinkError):
            return self._board.disarm()
        # An adapter that dropped off the bus may be back in a moment. It gets its name back only
        # once nobody holds the old device.
        self._watchdog.close()
        self._board.port.close()
        if self._path.startswith("/dev/pts/"):
            return False  # that name goes to the next terminal that anyone opens
        deadline = self._clock.now() + 3.0
        while self._clock.now() < deadline:
            with suppress(LinkError):
                return disarm_board(self._path, self._clock)
            self._clock.wait([], self._clock.now() + 0.1)
        return False

    def _prepare_board(self) -> None:
        # An earlier run may have left it armed, and it would stay so for ever.
        if not self._board.disarm():
            raise LinkError("the board sends but does not receive: check its RX wire", "board_deaf")
        if not self._board.hand_over_control():
            raise LinkError("the board does not answer set_control_mode", "board_deaf")
        self._describe_motors()

    def _describe_motors(self) -> None:
        self._board.send(Send.MOTOR_TABLE, self._site.motors.pack())
        self._board.send(Send.UAV_INFO, UavInfo().pack())

    def _start_watchdog(self) -> None:
        disarm = self._board.frame(Send.CONFIG, Config.DISARM.pack())
        try:
            self._watchdog = Watchdog(self._board.port.fileno(), disarm, self.hang_seconds)
        except OSError as error:
            raise LinkError(f"the watchdog process cannot start: {error}", "no_watchdog") from error
        self._closers.append(self._watchdog.close)

    def _close_board(self) -> None:
        board = self._board
        board.port.close()
        if corruption := board.corruption():
            self.notices.append(corruption)
        if dropped := board.port.dropped_writes:
            self.notices.append(f"serial: {dropped} frames were dropped as the port was full")
