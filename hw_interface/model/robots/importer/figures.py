"""What a robot's file may not say. The user gives it in figures.yaml, beside the model."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from controller.types.rotation import Vec3

GUESS = "GUESS"
_Positive = Annotated[float, Field(gt=0, lt=1e6)]
_NotNegative = Annotated[float, Field(ge=0, lt=1e6)]


def _key(meaning: str) -> Any:
    return Field(None, description=meaning)


class Figures(BaseModel):
    """With None, a figure is taken from the robot's file, or guessed."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    rotors: tuple[str, ...] | None = _key("The links that make thrust")
    up: Vec3 | None = _key("The direction of thrust in a level hover, in the file's frame")
    spins: tuple[Literal[1, -1], ...] | None = _key("1 is anticlockwise from above")
    max_thrust: _Positive | None = _key("N, of one rotor or coaxial pair")
    torque_per_thrust: _NotNegative | None = _key("m: a rotor's drag torque for each newton")
    thrust_per_krpm2: _Positive | None = _key("N at 1000 rpm")
    rotor_lag: _Positive | None = _key("s, the time constant of thrust")
    propeller_radius: _Positive | None = _key("m")
    spinning_inertia: _NotNegative | None = _key("kg m², of a propeller and its motor's bell")
    battery: Annotated[tuple[tuple[_Positive, _Positive], ...], Field(min_length=2)] | None = _key(
        "Volts, rising, each with the fraction of max_thrust available at that voltage"
    )
    servo_travel_deg: _Positive | Literal["endless"] | None = _key("To each side of upright")
    servo_max_rate: _Positive | None = _key("rad/s")
    servo_lag: _Positive | None = _key("s, the time constant of the angle")
    imu_position: Vec3 | None = _key("m")
    accelerometer_lag: _NotNegative | None = _key("s, of its low-pass filter")
    gyro_lag: _NotNegative | None = _key("s, of its low-pass filter")
    flange: Vec3 | None = _key("m: where a scenario's tool is mounted, pointing up")
    tool_point: Vec3 | None = _key("m: the point that is steered, if a scenario names no tool")
    body_box: tuple[_Positive, _Positive, _Positive] | None = _key(
        "m: a box about the origin, on which it stands"
    )


@dataclass(frozen=True)
class Estimate:
    value: Any
    basis: str
    guessed: bool = False


def lines(key: str, estimate: Estimate) -> str:
    """A guess is a line to edit. What the file says is a comment, so that it follows the file."""
    meaning, entry = Figures.model_fields[key].description, f"{key}: {_yaml(estimate.value)}"
    basis = "".join(filter(str.isprintable, estimate.basis))
    if estimate.guessed:
        return f"{entry}  # {GUESS}: {basis}. {meaning}\n"
    return f"# {entry}  # {basis}. {meaning}\n"


def _yaml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_yaml, value))}]"
    return value if isinstance(value, str) else f"{round(value, 9) + 0:.6g}"
