"""The guided check with the propellers off: what only a person beside the robot can confirm."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import atan2, degrees, hypot, radians

from beetle.flight import terminal
from beetle.operator.board import alignment
from beetle.operator.board.alignment import Poses
from controller.types.robot import Robot
from controller.types.rotation import Quat, from_rpy, multiply, to_rpy
from controller.types.signals import TICK, Command, ImuSample, Quad, Sensors
from hw_interface.link import LinkError
from hw_interface.spinal.link import SpinalLink
from hw_interface.spinal.site import ARMS as BOARD_ARMS
from hw_interface.spinal.site import Site

STEPS = ("servos", "travel", "rotors", "imu", "inverted")
ARMS = dict(zip(("fl", "rl", "rr", "fr"), BOARD_ARMS, strict=True))
_WAYS = {"c": "clockwise", "a": "anticlockwise"}
_TILT = radians(45)
_FOLLOWS = radians(5)
_SWEEP_RATE = radians(45)  # a second: slow enough to stop before a cable tears
_SWEEP_LAG = radians(15)
_HELD_SAMPLES = 100  # half a second
_MOST_DEG, _MOST_LATE, _MOST_RESIDUAL = 3.0, 0.01, 0.3  # between the IMU and the poses
_THRUST = 1.5  # N: easy to tell from idling, and far from lifting an arm if a propeller is on


@dataclass(frozen=True)
class Finding:
    name: str
    passed: bool
    detail: str


def _one(arm: int, value: float) -> Quad:
    a, b, c, d = (value if number == arm else 0.0 for number in range(4))
    return (a, b, c, d)


@dataclass
class BenchCheck:
    """Each step yields its findings. The motors never run while a question waits."""

    link: SpinalLink
    site: Site
    robot: Robot
    ask: Callable[[str], str] = terminal.ask

    def servos(self) -> Iterator[Finding]:
        for number, arm in enumerate(ARMS):
            self.ask("Keep clear of the arms: one will tilt by 45°. Press Enter.")
            target = _one(number, _TILT)
            read = self._point(target) or ()
            moved = self._choose("Which arm is tilted?", ARMS)
            way = self._choose(
                "Seen from above, in which direction has its upper side tilted?", _WAYS
            )
            self._point(Command().servo)
            name = f"servo {number + 1}"
            yield _answer(f"{name} order", ARMS, moved, arm)
            yield _answer(f"{name} sign", _WAYS, way, "c")
            errors = [abs(angle - wanted) for angle, wanted in zip(read, target, strict=False)]
            detail = ", ".join(f"{degrees(angle):.0f}°" for angle in read) or "none"
            yield Finding(f"{name} reading", max(errors, default=9) < _FOLLOWS, detail)
        answer = self._choose("Do all four motors now stand straight up?", {"y": "yes", "n": "no"})
        detail = "straight up" if answer == "y" else "correct servo_zero_ticks in the site file"
        yield Finding("servo zeros", answer == "y", detail)

    def travel(self) -> Iterator[Finding]:
        """Beyond ±180° a servo obeys only in its extended position mode, which no message tells."""
        most = self.robot.servo_travel
        self.ask(
            f"Watch the cables: the arms will turn slowly to ±{degrees(most):.0f}° and back. "
            "SPACE stops. Press Enter."
        )
        self._point(Command().servo)
        steps = round(most / _SWEEP_RATE / TICK)
        for end in (most, -most):
            way, lagging = [], ""
            with self._keys():
                for step in range(1, steps + 1):
                    way.append(target := end * step / steps)
                    if lagging := _lagging(self._step_servos(target), target, _SWEEP_LAG):
                        break
                else:
                    held = [self._step_servos(end) for _ in range(round(0.5 / TICK))]
                    read = next(filter(None, reversed(held)), None)
                    lagging = _lagging(read, end, _FOLLOWS) if read else "no servo reports"
                for target in [*reversed(way), *[0.0] * round(0.5 / TICK)]:
                    self._step_servos(target)
            advice = ": is it free to turn, and in extended position mode?"
            detail = lagging + advice if lagging else "all four follow"
            yield Finding(f"travel to {degrees(end):.0f}°", not lagging, detail)

    def rotors(self) -> Iterator[Finding]:
        for number, arm in enumerate(ARMS):
            self.ask(
                "Keep clear: all motors will idle for 2 s, and one run faster. SPACE stops. "
                "Press Enter."
            )
            with self._armed():
                ticks = self._run(2.0, Command(thrust=_one(number, _THRUST)))
            rpm = next((tick.rpm for tick in reversed(ticks) if tick.rpm), (0.0,) * 4)
            fast = self._choose("Which motor ran faster?", ARMS)
            way = self._choose("Seen from above, which way did it turn?", _WAYS)
            name = f"rotor {number + 1}"
            yield _answer(f"{name} order", ARMS, fast, arm)
            yield _answer(f"{name} spin", _WAYS, way, "ca"[self.robot.rotor_spins[number] > 0])
            fastest = rpm[number] > 1.2 * max(rpm[:number] + rpm[number + 1 :])
            yield Finding(f"{name} reading", fastest, ", ".join(f"{r:.0f}" for r in rpm) + " rpm")

    def imu(self) -> Iterator[Finding]:
        """Against each source of poses that the site names."""
        in_view = " in view of the cameras" * (self.site.mocap.system != "none")
        self.ask(f"Stand the robot{in_view}, and let go. Press Enter.")
        imu, mocap, odometry = self._record(1.0)
        for source, why in self.link.missing_poses().items():
            yield Finding(source, False, why)
        if mocap or not odometry:
            yield _gravity("gravity", imu, mocap, "the cameras", "check mocap.up")
        if odometry:
            yield _gravity("odometry gravity", imu, odometry, "the odometry", "its z must be up")
        self.ask("Lift it and, for 10 s, rock it in roll, pitch and yaw. Press Enter to start.")
        imu, moved_mocap, moved_odometry = self._record(10.0)
        if mocap:
            yield from self._mocap_axes(alignment.align(imu, moved_mocap))
        if odometry:
            yield from self._odometry_axes(alignment.align(imu, moved_odometry))

    def _mocap_axes(self, found: alignment.Alignment | None) -> Iterator[Finding]:
        if found is None or found.residual > _MOST_RESIDUAL:
            yield _unaligned("IMU axes", found)
            return
        offset = from_rpy(*map(radians, self.site.mocap.marker_offset.rpy_deg))
        rpy = _rpy_deg(multiply(found.rotation, offset))
        detail = f"{found.angle_deg:.1f}° apart; mocap.marker_offset.rpy_deg fits best as {rpy}"
        yield Finding("IMU axes", found.angle_deg < _MOST_DEG, detail)
        late = found.poses_behind_gyro + self.robot.gyro_lag
        key = "network_latency_s" if self.link.exposures_are_stamped else "latency_s"
        detail = f"mocap.{key} fits best as {max(getattr(self.site.mocap, key) + late, 0):.3f}"
        yield Finding("latency", abs(late) <= _MOST_LATE, detail)

    def _odometry_axes(self, found: alignment.Alignment | None) -> Iterator[Finding]:
        if found is None or found.residual > _MOST_RESIDUAL:
            yield _unaligned("odometry axes", found)
            return
        rpy = _rpy_deg(found.rotation)
        detail = f"{found.angle_deg:.1f}° apart; in the IMU's frame, its rpy_deg is {rpy}"
        yield Finding("odometry axes", found.angle_deg < _MOST_DEG, detail)
        late = found.poses_behind_gyro + self.robot.gyro_lag
        detail = f"its `age` fits best with {late:+z.3f} s added"
        yield Finding("odometry age", abs(late) <= _MOST_LATE, detail)

    def inverted(self) -> Iterator[Finding]:
        """The tilt limit cannot be read over the link, and other builds force-land at 57°."""
        self.ask(
            "The arms will straighten and the motors idle for 10 s: hold the robot by its body, "
            "and turn it upside down for a second. SPACE stops. Press Enter."
        )
        try:
            with self._armed():
                ticks = self._run(10.0, Command())
        except LinkError as error:
            if error.end != "force_landing":
                raise
            yield Finding("tilt limit", False, "the board force-lands: this firmware must not fly")
            return
        # By the accelerometer, as the markers may face the floor. A jolt must not count.
        ups = [sample.acc for tick in ticks for sample in tick.imu]
        tilts = sorted(degrees(atan2(hypot(x, y), z)) for x, y, z in ups)
        most = tilts[-_HELD_SAMPLES] if len(tilts) > _HELD_SAMPLES else 0.0
        detail = f"no force landing up to {most:.0f}°" + "; turn it further" * (most < 150)
        yield Finding("tilt limit", most >= 150, detail)

    @contextmanager
    def _keys(self) -> Iterator[None]:
        self.link.check()
        with terminal.single_keys() as self.link.keys:
            try:
                yield
            finally:
                self.link.keys = None

    @contextmanager
    def _armed(self) -> Iterator[None]:
        with self._keys():
            try:
                self.link.arm()
                yield
            finally:
                self.link.disarm()

    def _step_servos(self, angle: float) -> Quad | None:
        self.link.point_servos(Command(servo=(angle,) * 4))
        return self.link.exchange(Command()).servo

    def _run(self, seconds: float, command: Command) -> list[Sensors]:
        return [self.link.exchange(command) for _ in range(round(seconds / TICK))]

    def _point(self, angles: Quad) -> Quad | None:
        """Where the servos are a second later."""
        self.link.check()
        reached = None
        for _ in range(round(1 / TICK)):
            self.link.point_servos(Command(servo=angles))
            reached = self.link.exchange(Command()).servo or reached
        return reached

    def _record(self, seconds: float) -> tuple[list[ImuSample], Poses, Poses]:
        """The samples of the IMU, of motion capture and of odometry."""
        self.link.check()
        ticks = self._run(seconds, Command())
        return (
            [sample for tick in ticks for sample in tick.imu],
            [sample for tick in ticks for sample in tick.mocap],
            [sample for tick in ticks for sample in tick.odometry],
        )

    def _choose(self, question: str, options: dict[str, str]) -> str:
        menu = ", ".join(f"{key} = {text}" for key, text in options.items())
        while True:
            answer = self.ask(f"{question} [{menu}]")
            for key, text in options.items():
                if answer in (key, text):
                    return key


def _gravity(name: str, imu: list[ImuSample], poses: Poses, source: str, advice: str) -> Finding:
    error = alignment.gravity_error_deg(imu, poses) if imu and poses else 180.0
    detail = f"the IMU and {source} differ by {error:.1f}°" + f"; {advice}" * (error > 45)
    return Finding(name, error < _MOST_DEG, detail)


def _unaligned(name: str, found: alignment.Alignment | None) -> Finding:
    detail = "the two disagree" if found else "too little turning was seen: try again"
    return Finding(name, False, detail)


def _rpy_deg(rotation: Quat) -> list[float]:
    return [round(degrees(angle), 1) + 0.0 for angle in to_rpy(rotation)]


def _lagging(read: Quad | None, target: float, allowed: float) -> str:
    return ", ".join(
        f"servo {number + 1} stops at {degrees(angle):.0f}°"
        for number, angle in enumerate(read or ())
        if abs(angle - target) > allowed
    )


def _answer(name: str, options: dict[str, str], given: str, right: str) -> Finding:
    detail = options[given] + f", but it must be {options[right]}" * (given != right)
    return Finding(name, given == right, detail)
