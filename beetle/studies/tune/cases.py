"""The plants and seeds that a tuning meets: in the search, at the margins, and in the verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from beetle.flight.preparation import Setup
from beetle.inputs.overrides import Overrides
from beetle.studies.campaign.ranges import Draws
from beetle.studies.margins.knock import knock_scale, knocked
from hw_interface.model.plant import Plant

AS_GIVEN = "the plant as given"
KNOCK = 1.2  # N·s on the shipped robot
_LEAST_INERTIA, _MOST_INERTIA, _MOST_DELAY = 0.6, 10.0, 1.0  # that a plant may have


@dataclass(frozen=True)
class Case:
    scenario: str
    seed: int
    plant: Draws = field(default_factory=dict)  # over the given plant
    margin: str = ""
    sets: tuple[str, ...] = ()  # over the scenario


def margins(plant: Plant) -> dict[str, Draws]:
    """What a tuning must bear, one at a time. The likeliest to be lost come first."""
    inertia = plant.inertia_scale
    late: Draws = {}
    for sensor in ("servo", "rpm"):
        delay, rate = f"{sensor}_reading_delay", f"{sensor}_reading_rate"
        late |= {delay: max(getattr(plant, delay), 0.02), rate: min(getattr(plant, rate), 50)}
    return {
        "30 ms more servo delay": {
            "servo_dead_time": round(min(plant.servo_dead_time + 0.03, _MOST_DELAY), 6)
        },
        "30 % less inertia": {
            "inertia_scale": round(max(0.7 * min(inertia, 1), _LEAST_INERTIA), 6)
        },
        "a rotor lag of 120 ms": {"rotor_lag": 0.12, "rotor_lag_scale": 1},
        "late readings at 50 Hz": late,
        "a rotor lag of 30 ms": {"rotor_lag": 0.03, "rotor_lag_scale": 1},
        "30 % more inertia": {"inertia_scale": round(min(1.3 * max(inertia, 1), _MOST_INERTIA), 6)},
    }


def _checks(scenario: str, setup: Setup, seed: int) -> list[Case]:
    assert setup.plant
    impulse = round(KNOCK * knock_scale(setup.scene.robot), 2)
    pushes = Overrides((("pushes", knocked(setup, impulse)),)).texts()
    knock = Case(scenario, seed, {}, f"a knock of {impulse:g} N·s", pushes)
    plants = (Case(scenario, seed, keys, name) for name, keys in margins(setup.plant).items())
    return [Case(scenario, seed, {}, AS_GIVEN), knock, *plants]


class Cases:
    """From `seed` up: one seed for the margins, `runs` for the verdict, then the search's."""

    def __init__(
        self, setups: Mapping[str, Setup], draw: Callable[[str, int], Draws], seed: int, runs: int
    ) -> None:
        self._scenarios, self._draw, self._first = list(setups), draw, seed + 1 + runs
        self.checks = [
            case for scenario, setup in setups.items() for case in _checks(scenario, setup, seed)
        ]
        self.unseen = [
            Case(scenario, number, draw(scenario, number))
            for number in range(seed + 1, self._first)
            for scenario in setups
        ]

    def searched(self, generation: int) -> Case:
        """One flight for all its tunings, so that luck cancels; a new one for each generation."""
        scenario = self._scenarios[generation % len(self._scenarios)]
        seed = self._first + generation
        return Case(scenario, seed, self._draw(scenario, seed))
