"""Any scenario as a Gymnasium environment. See docs/gymnasium.md."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from math import acos, dist, exp, nan
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from beetle.envs.actions import ActuatorActions, PoseActions, ticks_of_step
from beetle.envs.agent_simulation import AgentSimulation
from beetle.envs.draws import Draws, Ranges
from beetle.envs.observations import ESTIMATES, Observation, SdfSensors, Vectors, estimates
from beetle.errors import InputError
from beetle.flight.preparation import checked_seed
from beetle.inputs.overrides import Overrides, Settings
from beetle.inputs.scenario.script import Script
from beetle.log import Tick
from controller.types.reference import Knot, Reference
from controller.types.rotation import ZERO, add, cross, rotate, scaled
from controller.types.signals import TICK, Command, Pose

if TYPE_CHECKING:
    from beetle.envs.picture import Picture

Info = dict[str, Any]
Step = tuple[Observation, float, bool, bool, Info]

_SECONDS = 60.0  # of an episode whose script has given up, if nothing else limits it
_TAKE_OFFS = 5  # that a reset tries, each with another draw
_SUCCESS_REWARD = 10.0
_POSITION_SCALE, _ANGLE_SCALE = 0.1, 0.5  # m and rad: errors that each divide the reward by e


class TaskEnv(gymnasium.Env[Any, Any]):
    """Bad input raises InputError. A bad action leaves the episode as it was."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | Path | Script = "hover",
        action: str = "pose",
        *,
        rate: float = 10.0,
        seconds: float | None = None,
        ranges: Ranges = None,
        episodes_per_plant: int = 1,
        reward: Callable[[Tick, Info], float] | None = None,
        sensors: Sequence[str] | None = None,
        render_mode: str | None = None,
        backend: str = "embedded",
        tuning: str | Path | None = None,
        plant: str | Path | None = None,
        robot: str | Path | None = None,
        set: Settings = (),
    ) -> None:
        self._ticks = ticks_of_step(rate)
        _check(action, seconds, episodes_per_plant, reward, render_mode)
        self.render_mode, self._reward, self._seconds = render_mode, reward, seconds
        self.metadata = self.metadata | {"render_fps": 1 / (self._ticks * TICK)}
        self._sets, self._episodes_per_plant = Overrides.parse(set).texts(), episodes_per_plant
        options = {"backend": backend, "tuning": tuning, "plant": plant, "robot": robot}
        self._make = partial(AgentSimulation, scenario, seconds is not None, **options)
        self._simulation = self._make(set=self._sets)
        setup = self._simulation.setup
        if seconds and seconds > (limit := setup.scenario.time_limit):
            raise InputError(f"seconds is {seconds:g}, but the scenario's own limit is {limit:g}")
        for warning in setup.scenario.warnings:
            warnings.warn(warning, stacklevel=1)
        self._draws, self._sensors = Draws(ranges, setup.header), SdfSensors(setup.scene, sensors)
        self._drawn: dict[str, Any] = {}
        self._episodes_left = 0  # with the present draw

        self._robot = model = setup.scene.robot
        self._poses = PoseActions(
            scaled(model.tool_position, -1.0) if setup.scenario.frame == "cog" else ZERO
        )
        self._actuators: ActuatorActions | None = None
        if action == "actuators":
            servo_limit = setup.tuning.nmpc.limits.servo_on(model)
            self._actuators = ActuatorActions(model, servo_limit, setup.scene.gripper is not None)
            self.action_space = self._actuators.space
        else:
            self.action_space = PoseActions.space(
                setup.mission.first.trajectory, setup.header.volume
            )
        more = {"servo": model.rotors, "rpm": model.rotors, "target": 8, "target_twist": 6}
        self._vectors = Vectors(ESTIMATES | more)
        self.observation_space = gymnasium.spaces.Dict(
            {**self._vectors.spaces, **self._sensors.spaces}
        )
        self._running = False
        self._count = 0  # ticks of this episode
        self._target_grip = 0.0
        self._shown: tuple[Tick, Knot] | None = None
        self._picture: Picture | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        if options:
            raise InputError(f"reset() has no options, but was given {options!r:.60}")
        if seed is not None:
            seed, self._episodes_left = checked_seed(seed), 0
        super().reset(seed=seed)
        self._running = False
        seed, tick = self._take_off(seed)
        self._running, self._count, self._target_grip = True, 0, 0.0
        self._poses.orientation = tick.target.orientation
        observation, _, info = self._observe(tick)
        return observation, info | {"seed": seed, "drawn": Overrides.parse(self._drawn).texts()}

    def step(self, action: NDArray[np.float32]) -> Step:
        self._check_running()
        return self._step((self._actuators or self._poses).request(action))

    def demonstrate(self) -> Step:
        """A step that the scenario flies itself. `info["action"]` is what it asked for."""
        self._check_running()
        step = observation, *_, info = self._step(None)
        assert self._shown
        if self._actuators:
            info["action"] = np.array(self._actuators.action(self._shown[0].command), np.float32)
        else:
            info["action"] = observation["target"].copy()
        return step

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self._shown is None:
            raise gymnasium.error.ResetNeeded("call reset() before render()")
        from beetle.envs.picture import Picture

        (tick, target), scene = self._shown, self._simulation.setup.scored_scene
        assert tick.truth
        self._picture = self._picture or Picture(scene)
        return self._picture.draw(scene, tick.truth, Pose(target.position))

    def close(self) -> None:
        self._simulation.close()

    def _take_off(self, seed: int | None) -> tuple[int, Tick]:
        """Returns the seed that was flown, and the scored part's first tick."""
        for _ in range(_TAKE_OFFS):
            if seed is None:
                seed = int(self.np_random.integers(2**31))
            if self._draws.ranges and self._episodes_left <= 0:
                drawn = self._draws.of(seed)
                made = self._make(seed=seed, set=self._sets + Overrides.parse(drawn).texts())
                self._simulation.close()
                self._simulation, self._drawn = made, drawn
                self._episodes_left = self._episodes_per_plant
            tick = self._simulation.reset(seed)
            if not self._simulation.done:
                self._episodes_left -= 1
                return seed, tick
            result, self._episodes_left = self._simulation.verdict(), 0
            problem = f"the take-off ends as {result.end} ({'; '.join(result.notes)})"
            if not self._draws.ranges:
                raise InputError(problem)
            warnings.warn(f"with the draw of seed {seed}, {problem}", stacklevel=1)
            seed = None
        raise InputError(f"{_TAKE_OFFS} draws in a row did not take off; with the last, {problem}")

    def _check_running(self) -> None:
        if not self._running:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset()")

    def _step(self, request: Reference | Command | None) -> Step:
        simulation, begun = self._simulation, self._count
        simulation.watch.script.flies = request is None
        for _ in range(self._ticks):
            tick = simulation.step(request)
            self._count += 1
            if over := simulation.done or self._out_of_time():
                break
        observation, target, info = self._observe(tick)
        terminated = truncated = False
        if over:
            self._running, by_itself = False, simulation.done
            info |= self._verdict()
            terminated = by_itself and info["end"] != "timed_out"
            truncated = not terminated
        if self._reward:
            reward = float(self._reward(tick, info))
        else:
            reward = (self._count - begun) * TICK * _closeness(tick.tool, target)
            reward += _SUCCESS_REWARD * (over and info["is_success"])
        return observation, reward, terminated, truncated, info

    def _out_of_time(self) -> bool:
        seconds = self._seconds
        if seconds is None:
            if not self._simulation.watch.script.stopped:
                return False
            seconds = self._simulation.setup.scenario.spec.seconds or _SECONDS
        return self._count >= round(seconds / TICK)

    def _observe(self, tick: Tick) -> tuple[Observation, Knot, Info]:
        watch = self._simulation.watch
        own = watch.reference
        target = self._of_tool(own)
        if own.grip is not None:
            self._target_grip = own.grip
        values = estimates(self._count * TICK, tick.status, tick.command.grip or 0.0)
        values += (*watch.servo, *watch.rpm, *target.position, *target.orientation)
        values += (self._target_grip, *target.velocity, *target.rate)
        observation = self._vectors.split(values)
        if self._sensors.spaces:
            observation.update(self._sensors.observe(tick.readings))
        self._shown = tick, target
        return observation, target, {"truth": tick.truth}

    def _of_tool(self, reference: Reference) -> Knot:
        knot = reference.trajectory.at(reference.time)
        if reference.frame == "tool":
            return knot
        lever, attitude = self._robot.tool_position, knot.orientation
        position = add(knot.position, rotate(attitude, lever))
        velocity = add(knot.velocity, rotate(attitude, cross(knot.rate, lever)))
        return Knot(knot.time, position, attitude, velocity, knot.rate)

    def _verdict(self) -> Info:
        result, stopped = self._simulation.verdict(), self._simulation.watch.script.stopped
        return {
            "is_success": result.passed,
            "end": result.end,
            "failed": tuple(str(one) for one in result.criteria if not one.passed),
            "metrics": {key: nan if it is None else it for key, it in result.metrics.items()},
            "notes": (
                *result.notes,
                *[f"the scenario's script stopped: {stopped}"] * bool(stopped),
            ),
        }


def _closeness(tool: Pose, target: Knot) -> float:
    """exp(-d / 0.1 m - θ / 0.5 rad), for the distance d and the angle θ between the two."""
    (a, b, c, d), (w, x, y, z) = tool.orientation, target.orientation
    angle = 2 * acos(min(abs(a * w + b * x + c * y + d * z), 1.0))
    return exp(-dist(tool.position, target.position) / _POSITION_SCALE - angle / _ANGLE_SCALE)


def _check(action: str, seconds: Any, episodes: Any, reward: Any, render_mode: Any) -> None:
    if action not in ("pose", "actuators"):
        raise InputError(f"action is 'pose' or 'actuators', not {action!r:.60}")
    if not (seconds is None or (isinstance(seconds, Real) and float(seconds) >= TICK)):
        raise InputError(f"seconds must be at least {TICK:g}, not {seconds!r:.60}")
    if not (hasattr(episodes, "__index__") and episodes >= 1):
        raise InputError(f"episodes_per_plant is a whole number from 1, not {episodes!r:.60}")
    if not (reward is None or callable(reward)):
        raise InputError(f"reward is a function of (tick, info), not {reward!r:.60}")
    if render_mode not in (None, "rgb_array"):
        raise InputError(f"render_mode is 'rgb_array' or None, not {render_mode!r:.60}")
