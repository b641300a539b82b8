"""What is varied: each quantity's value on a plant, the keys that set it, and how far it goes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from beetle.errors import InputError
from beetle.flight.preparation import Setup
from beetle.inputs.files import choices
from beetle.studies.margins import knock
from controller.types.robot import Robot
from hw_interface.model.plant import Plant

Keys = dict[str, float | tuple[float, ...]]
Settings = dict[str, object]  # for --set
_SHOWN = {"s": (1e3, "ms"), "m": (1e3, "mm"), "ratio": (100.0, "%"), "N·s": (1.0, "N·s")}
_DIGITS = 9  # sums of steps are rounded, to keep a command short


@dataclass(frozen=True)
class Quantity:
    """`reaches` holds a (step, count) for each direction; `settings` gives a flight a value."""

    name: str
    meaning: str
    unit: str  # of values; a ratio is to the controller's model
    reaches: tuple[tuple[float, int], ...]
    value: Callable[[Plant, Robot], float]
    settings: Callable[[Setup, float], Settings]
    least: float = -1.0
    stepwise: bool = False  # a larger value may hold by luck, so none is skipped

    @property
    def scale(self) -> float:
        return _SHOWN[self.unit][0]

    @property
    def shown_unit(self) -> str:
        return _SHOWN[self.unit][1]

    def show(self, value: float, sign: str = "") -> str:
        return f"{round(value * self.scale, 2):{sign}g} {self.shown_unit}"

    def ladder(self, own: float, step: float, count: int) -> list[float]:
        """The values that a search may try, from the nearest to the furthest."""
        values = (round(own + step * rung, _DIGITS) for rung in range(1, count + 1))
        return [value for value in values if step > 0 or value >= self.least]


def _on_plant(keys: Callable[[Plant, Robot, float], Keys]) -> Callable[[Setup, float], Settings]:
    def settings(setup: Setup, value: float) -> Settings:
        assert setup.plant
        changed = keys(setup.plant, setup.scene.robot, value)
        return {f"plant.{key}": item for key, item in changed.items()}

    return settings


def _key(name: str, key: str, meaning: str, unit: str, *reaches: tuple[float, int]) -> Quantity:
    return Quantity(
        name,
        meaning,
        unit,
        reaches,
        lambda plant, _: getattr(plant, key),
        _on_plant(lambda _, __, value: {key: value}),
    )


def _delay(name: str, key: str, meaning: str) -> Quantity:
    return _key(name, key, meaning, "s", (0.005, 32))


def _lag(key: str, meaning: str, step: float) -> Quantity:
    """A plant gives a lag in seconds, or 0 for the model's, and then scales it."""
    scale = f"{key}_scale"
    return Quantity(
        key,
        meaning,
        "s",
        ((step, 32), (-0.005, 32)),
        lambda plant, robot: (getattr(plant, key) or getattr(robot, key)) * getattr(plant, scale),
        _on_plant(lambda _, __, value: {key: value, scale: 1}),
        least=0.002,
    )


def _mean_gain(plant: Plant, robot: Robot) -> float:
    return fmean(plant.per_rotor("rotor_gains", robot.rotors))


def _gains(plant: Plant, robot: Robot, mean: float) -> Keys:
    change, gains = mean - _mean_gain(plant, robot), plant.per_rotor("rotor_gains", robot.rotors)
    return {"rotor_gains": tuple(round(gain + change, _DIGITS) for gain in gains)}


def _cog(axis: str) -> Quantity:
    index = "xyz".index(axis)

    def keys(plant: Plant, _: Robot, value: float) -> Keys:
        offset = list(plant.cog_offset)
        offset[index] = value
        return {"cog_offset": tuple(offset)}

    meaning = f"Centre of gravity along the body's {axis} axis, from the model's"
    reaches = ((0.005, 12), (-0.005, 12))
    return Quantity(
        f"cog_{axis}", meaning, "m", reaches, lambda p, _: p.cog_offset[index], _on_plant(keys)
    )


QUANTITIES = (
    _delay("servo_delay", "servo_dead_time", "Dead time of the servos, on top of command_delay"),
    _delay("command_delay", "command_delay", "Delay of thrust and servo commands alike"),
    _delay("servo_reading_delay", "servo_reading_delay", "Age of a servo's reading"),
    _delay("rpm_reading_delay", "rpm_reading_delay", "Age of a rotor's speed reading"),
    _delay("mocap_latency", "mocap_latency", "Age of a pose beyond what its stamp declares"),
    _key(
        "imu_lag", "imu_lag_scale", "The IMU's lags, relative to the model's", "ratio", (0.25, 16)
    ),
    _lag("servo_lag", "Time constant of the servos", 0.005),
    _lag("rotor_lag", "Time constant of the rotors", 0.01),
    Quantity(
        "rotor_gain",
        "Mean thrust, relative to the model's; all rotors change alike",
        "ratio",
        ((0.04, 15), (-0.04, 15)),
        _mean_gain,
        _on_plant(_gains),
    ),
    _key(
        "mass",
        "mass_scale",
        "Mass, relative to the model's; the inertia scales with it",
        "ratio",
        (0.05, 16),
        (-0.04, 15),
    ),
    _key(
        "inertia",
        "inertia_scale",
        "Inertia alone, relative to the model's",
        "ratio",
        (0.125, 16),
        (-0.05, 16),
    ),
    *map(_cog, "xyz"),
    Quantity(
        "knock",
        f"Impulse of a sideways impact of {1e3 * knock.SECONDS:g} ms at the tool",
        "N·s",
        ((0.2, 32),),
        lambda _, __: 0.0,
        lambda setup, impulse: {"pushes": knock.knocked(setup, impulse)},
        stepwise=True,  # one that turns the robot right over may leave it upright
    ),
)


def chosen(texts: Sequence[str]) -> list[Quantity]:
    """Each text is a name, or several with commas between. With none, all."""
    known = [quantity.name for quantity in QUANTITIES]
    names = [name.strip().lower() for text in texts for name in text.split(",")]
    for name in names:
        if name not in known:
            raise InputError(f"--only: no quantity {name!r}; {choices(name, known)}")
    return [quantity for quantity in QUANTITIES if quantity.name in (names or known)]
