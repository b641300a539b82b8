"""Flies a further log's references again in a fitted plant, and compares the tool's paths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from beetle import log
from beetle.errors import InputError
from beetle.flight.preparation import Setup, prepare
from beetle.inputs.scenario.script import Flight
from beetle.log.replay import logged_tuning
from beetle.studies.fit import intake
from beetle.studies.fit.flight import read_flight
from beetle.studies.fit.outcome import BASE, Prediction
from beetle.studies.fit.paths import STILL_AIR, tool_path
from controller.types.reference import Reference
from controller.types.robot import Array
from controller.types.signals import TICK
from controller.types.tuning import Tuning

_LEAST_SECONDS = 2.0


@dataclass(frozen=True)
class FurtherFlight:
    """Of its scored part. `tuning` is a name or a file, or else the log's own figures."""

    flight: log.Log
    robot: str | None
    tuning: str | Tuning
    references: list[Reference]
    path: Array  # of the tool, as the controller estimated it

    @classmethod
    def read(cls, path: Path, robot: str | None, tuning: str | None) -> "FurtherFlight":
        """Raises InputError if it cannot be flown again. That shows before the fit starts."""
        flight = log.read(path)
        header, streams = flight.header, read_flight(flight)
        intake.require_robot(flight, robot)
        intake.require_motion_capture(flight, streams)
        if flight.missing:
            raise InputError(f"{flight.path}: is damaged, and only a whole flight is flown again")
        if streams.touch.values.any():
            raise InputError(f"{flight.path}: has contact, and only free flight is flown again")
        if tuning is None and header.law:
            problem = "not flown by beetle's controller, so name the nearest tuning with --tuning"
            raise InputError(f"{flight.path}: {problem}")
        references, poses = [], []
        for tick in (tick for tick in flight.ticks() if tick.scored):
            references.append(replace(tick.reference, land=False))
            poses.append((*tick.status.tool.position, *tick.status.tool.orientation))
        if len(references) < _LEAST_SECONDS / TICK:
            raise InputError(f"{flight.path}: follows a reference for under {_LEAST_SECONDS:g} s")
        further = cls(flight, robot, tuning or logged_tuning(flight), references, np.array(poses))
        further._setup(BASE, True, 0)
        return further

    def doubts(self) -> Iterator[str]:
        """Of what happened in the flight, and does not when it is flown again."""
        flight, result = self.flight, self.flight.result
        if result and result.end != "completed":
            yield f"{flight.path} ended as {result.end}: its fault counts as an error of the fit"
        elif any(map(flight.header.scenario_values.get, ("faults", "pushes"))):
            yield f"{flight.path} has faults or pushes, which count as errors of the fit"

    def _setup(self, plant: str | Path, still: bool, seed: int) -> Setup:
        def again(flight: Flight) -> Iterator[Reference]:
            while (tick := round(flight.time / TICK)) < len(self.references):
                yield self.references[tick]

        named = self.tuning if isinstance(self.tuning, str) else None
        settings: dict[str, object] = dict(STILL_AIR) if still else {}
        if tool := intake.tool_of(self.flight, self.robot):
            settings["tool"] = tool
        setup = prepare(again, tuning=named, plant=plant, robot=self.robot, seed=seed, set=settings)
        return setup if isinstance(self.tuning, str) else replace(setup, tuning=self.tuning)

    def predict(self, fitted: Path) -> Prediction:
        def flown(plant: str | Path, still: bool, seed: int) -> Array:
            return tool_path(lambda tried: (self._setup(plant, still, tried), None), seed)

        seed = self.flight.header.seed % 2**32 + 1  # never a simulated log's own noise
        unfitted, predicted = flown(BASE, True, seed), flown(fitted, True, seed)
        in_draughts = flown(fitted, False, seed + 1)
        turns = Rotation.from_quat(self.path[::10, 3:], scalar_first=True)
        ups = turns.inv().apply([0.0, 0.0, 1.0]).T
        return Prediction(self.flight.path, self.path, unfitted, predicted, in_draughts, ups)
