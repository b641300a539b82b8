"""Runs a compiled `Program`, without importing CasADi."""

import ctypes
import json
import struct
from collections.abc import Callable
from functools import partial
from math import prod
from operator import itemgetter
from typing import Any

import numpy as np

from controller.native import build
from controller.types.robot import Array, Robot


class Kernel:
    """One program and its memory. `kernel[name]` is a view of a variable: read or write it.

    Names, shapes and places are those that the program declared, and come from its library. The
    compiled functions hold the memory's address, so write into a view and never replace it.
    """

    def __init__(self, recipe: build.Recipe, robot: Robot) -> None:
        self._library = build.load(recipe)
        layout = json.loads(ctypes.c_char_p.in_dll(self._library, "layout").value or b"")
        self._memory = np.zeros(sum(prod(shape) for _, shape in layout.values()))
        self._places = {
            name: range(start, start + prod(shape)) for name, (start, shape) in layout.items()
        }
        self._views = {
            name: self._memory[start : start + prod(shape)].reshape(shape)
            for name, (start, shape) in layout.items()
        }
        self.set(
            mass=robot.mass,
            inertia=robot.inertia,
            gravity=robot.gravity,
            rotor_positions=np.array(robot.rotor_positions).T,
            module_moment=robot.module_moment,
        )

    def writer(self, *names: str) -> Callable[..., None]:
        """The fastest way to set variables that were declared one after the other.

        It takes each of their numbers as an argument.
        """
        places = [place for name in names for place in self._places[name]]
        if places != list(range(places[0], places[0] + len(places))):
            raise ValueError(f"{', '.join(names)} are not declared in this order")
        numbers = struct.Struct(f"{len(places)}d")
        return partial(numbers.pack_into, self._memory.data, places[0] * self._memory.itemsize)

    def __getitem__(self, name: str) -> Array:
        return self._views[name]

    def set(self, **values: object) -> None:
        views = self._views
        for name, value in values.items():
            views[name][...] = value

    def save_state(self) -> Array:
        return self._memory.copy()

    def load_state(self, saved: Array) -> None:
        self._memory[:] = saved

    def reader(self, *names: str) -> Callable[[], tuple[Any, ...]]:
        """Gives copies of two or more variables: a float for a scalar, else a flat tuple."""
        layout, end, count, parts = "", 0, 0, dict[str, int | slice]()
        for name in sorted(names, key=lambda name: self._places[name].start):
            place, size = self._places[name], len(self._places[name])
            layout += f"{(place.start - end) * self._memory.itemsize}x{size}d"
            parts[name] = count if size == 1 else slice(count, count + size)
            end, count = place.stop, count + size
        read = partial(struct.Struct(layout).unpack_from, self._memory.data)
        split = itemgetter(*(parts[name] for name in names))
        return lambda: split(read())

    def function(self, name: str, nodes: int = 1) -> Callable[[], None]:
        function = getattr(self._library, name)
        function.restype = None
        return partial(function, self._memory.ctypes.data_as(ctypes.c_void_p), nodes)
