"""Saves the contents of every mutable object that a root can reach, and puts them back in place.

Each object keeps its identity, because C code holds the addresses of arrays, and views into them.
An object whose state Python cannot see defines `save_state()` and `load_state(saved)`, and is not
looked into. The variables of modules and classes are not saved, nor what a C pointer points to.
"""

import ctypes
import logging
import operator
import random
import re
import struct
import types
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from enum import Enum
from functools import cache, lru_cache, partial
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np

from beetle.errors import InputError

_Child = tuple[str, Any]  # how the parent names it, such as ".gain", and the object
_Load = Callable[[Any, Any], object]

_PLAIN = frozenset({float, int, bool, str, type(None)})
_IMMUTABLE = (
    *(Number, str, bytes, range, slice, Enum, PurePath, date, timedelta, re.Pattern, struct.Struct),
    *(np.generic, np.dtype, np.ufunc, operator.itemgetter, operator.attrgetter, logging.Logger),
    *(type, types.ModuleType, types.MethodDescriptorType, types.EllipsisType, ctypes.CDLL),
    *(ctypes._CFuncPtr, type(lru_cache(int)), type(np.sum)),  # type: ignore[attr-defined]
)
_METHODS = (types.MethodType, types.BuiltinMethodType, types.MethodWrapperType)
_C_DATA: Any = ctypes.Array.__base__
_POINTER = struct.calcsize("P")
_UNSET = object()


class SavedState:
    """Raises InputError, with the object's path from `name`, if something cannot be saved.

    Instances of the types `constant`, and the objects `outside`, are neither saved nor looked into.
    """

    def __init__(
        self, root: object, name: str, constant: tuple[type, ...] = (), outside: Iterable[Any] = ()
    ) -> None:
        self._contents: list[tuple[_Load, Any, Any]] = []
        skipped = (*_IMMUTABLE, *constant, SavedState)
        seen = {id(one): one for one in outside}  # which keeps each alive, and so its id unique
        waiting = [(name, root)]
        while waiting:
            path, one = waiting.pop()
            if id(one) in seen:
                continue
            seen[id(one)] = one
            if not isinstance(one, skipped):
                children = self._save(one, path)
                waiting += [(path + key, it) for key, it in children if type(it) not in _PLAIN]

    def restore(self) -> None:
        """Any number of times."""
        for load, one, contents in self._contents:
            load(one, contents)

    def _save(self, one: Any, path: str) -> Iterator[_Child]:
        kind: Any = type(one)
        if hasattr(kind, "save_state") and hasattr(kind, "load_state"):
            self._keep(kind.load_state, one, one.save_state())
            return
        children = self._save_builtin(one)
        if children is None and _has_hidden_memory(kind):
            raise InputError(
                f"cannot save {path}, a {kind.__module__}.{kind.__qualname__}; give the object "
                "that holds it the methods save_state() and load_state(saved)"
            )
        yield from children or ()
        attributes = vars(one) if kind.__dictoffset__ else {}
        slots = [(slot, _slot_value(one, slot)) for slot in _slots(kind)]
        if not getattr(getattr(kind, "__dataclass_params__", None), "frozen", False):
            if kind.__dictoffset__:
                self._keep(_refill, attributes, dict(attributes))
            if slots:
                self._keep(_load_slots, one, slots)
        yield from ((f".{key}", value) for key, value in attributes.items())
        yield from ((f".{slot.__name__}", value) for slot, value in slots if value is not _UNSET)

    def _save_builtin(self, one: Any) -> Iterable[_Child] | None:
        """The children of a container, array, random generator or callable; else None."""
        if isinstance(one, tuple | frozenset):
            return _items(one)
        if isinstance(one, list | deque | bytearray | array):
            self._keep(_load_deque if isinstance(one, deque) else _load_slice, one, _copy(one))
            return _items(one)
        if isinstance(one, set):
            self._keep(_refill, one, set(one))
            return _items(one)
        if isinstance(one, dict):
            self._keep(_refill, one, dict(one))
            return [*_items(one), *((f"[{key!r}]", value) for key, value in one.items())]
        if isinstance(one, np.ndarray | memoryview):
            if (values := np.asarray(one)).flags.writeable:
                self._keep(np.copyto, values, values.copy())
            return _items(values.flat) if values.dtype == object else ()
        if isinstance(one, _C_DATA):
            return [("", np.frombuffer(one, np.uint8))]
        if isinstance(one, np.random.Generator):
            return [(".bit_generator", one.bit_generator)]
        if isinstance(one, np.random.BitGenerator):
            self._keep(lambda bits, state: setattr(bits, "state", state), one, one.state)
            return ()
        if isinstance(one, np.random.RandomState):
            self._keep(np.random.RandomState.set_state, one, one.get_state(legacy=False))
            return ()
        if type(one) is random.Random:
            self._keep(random.Random.setstate, one, one.getstate())
            return ()
        return self._save_callable(one)

    def _save_callable(self, one: Any) -> Iterable[_Child] | None:
        if isinstance(one, _METHODS):
            return [(".__self__", one.__self__)]
        if isinstance(one, partial):
            return [(".func", one.func), (".args", one.args), (".keywords", one.keywords)]
        if isinstance(one, types.FunctionType):
            cells = zip(one.__code__.co_freevars, one.__closure__ or (), strict=True)
            return [(".__defaults__", one.__defaults__), *((f".{n}", cell) for n, cell in cells)]
        if isinstance(one, types.CellType):
            with suppress(ValueError):  # not yet assigned
                value = one.cell_contents
                self._keep(lambda cell, old: setattr(cell, "cell_contents", old), one, value)
                return [("", value)]
            return ()
        return None

    def _keep(self, load: _Load, one: object, contents: object) -> None:
        self._contents.append((load, one, contents))


def _items(items: Iterable[Any]) -> list[_Child]:
    return [(f"[{index}]", item) for index, item in enumerate(items) if type(item) not in _PLAIN]


def _copy(items: Any) -> Any:
    return list(items) if isinstance(items, deque) else items[:]


def _refill(one: Any, contents: Any) -> None:
    one.clear()
    one.update(contents)


def _load_slice(one: Any, contents: Any) -> None:
    one[:] = contents


def _load_deque(one: deque[Any], contents: list[Any]) -> None:
    one.clear()
    one.extend(contents)


def _load_slots(one: object, slots: list[tuple[Any, object]]) -> None:
    for slot, value in slots:
        if value is not _UNSET:
            slot.__set__(one, value)
        elif _slot_value(one, slot) is not _UNSET:
            slot.__delete__(one)


def _slot_value(one: object, slot: Any) -> object:
    try:
        return slot.__get__(one)
    except AttributeError:
        return _UNSET


@cache
def _slots(kind: type) -> list[Any]:
    owners = (vars(base) for base in kind.__mro__ if "__slots__" in vars(base))
    members = (member for owner in owners for member in owner.values())
    return [member for member in members if isinstance(member, types.MemberDescriptorType)]


@cache
def _has_hidden_memory(kind: type) -> bool:
    """An instance is larger than its attributes need, so C code keeps something in it."""
    pointers = len(_slots(kind)) + (kind.__dictoffset__ > 0) + (kind.__weakrefoffset__ > 0)
    return kind.__itemsize__ > 0 or kind.__basicsize__ > object.__basicsize__ + _POINTER * pointers
