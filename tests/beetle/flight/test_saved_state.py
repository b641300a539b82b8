"""The walker that saves and restores plain Python objects in place."""

import ctypes
import random
import threading
from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from beetle import InputError
from beetle.flight.state import SavedState


class Slots:
    __slots__ = ("__private", "later", "value")

    def __init__(self):
        self.value, self.__private = 1, [1]

    def grow(self):
        self.__private.append(2)
        return len(self.__private)


@dataclass(frozen=True)
class Frozen:
    inner: list


class Foreign:
    def __init__(self):
        self.lock, self.count = threading.Lock(), 0

    def save_state(self):
        return self.count

    def load_state(self, saved):
        self.count = saved


def counter():
    count = 0

    def call():
        nonlocal count
        return (count := count + 1)

    return call


def changes(root):
    """Changes every part, and gives what can be seen afterwards."""
    root.items.append(root.queue.popleft())
    root.table["new"].append(root.counts.most_common())
    root.counts["a"] += 1
    root.order.move_to_end(next(iter(root.order)))
    root.members.add(len(root.members))
    root.view[0] += 1
    root.memory[0] += 1
    root.c_array[0] += 1
    root.frozen.inner.append(root.slots.grow())
    root.foreign.count += 1
    seen = [hasattr(root, "added"), hasattr(root.slots, "later"), root.slots.value]
    root.added = root.slots.later = root.slots.value = 2
    seen += [root.array.tolist(), root.memory[0], root.c_array[0], root.foreign.count]
    seen += [call() for call in root.calls]
    return repr([seen, root.items, root.queue, root.table, root.order, root.members, root.frozen])


def test_everything_comes_back_in_place_any_number_of_times():
    array = np.zeros((2, 2))
    generators = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)
    root = SimpleNamespace(
        items=[],
        queue=deque([1, 2, 3], maxlen=3),
        table=defaultdict(list),
        counts=Counter("ab"),
        order=OrderedDict(a=1, b=2, c=3),
        members={0},
        array=array,
        view=array[:, 1],
        memory=memoryview(bytearray(1)),
        c_array=(ctypes.c_double * 1)(),
        slots=Slots(),
        frozen=Frozen([]),
        foreign=Foreign(),
        calls=(counter(), partial(list.pop, [1, 2, 3]), *(one.random for one in generators)),
    )
    root.itself, parts = root, dict(vars(root))
    saved, first = SavedState(root, "root"), changes(root)
    assert changes(root) != first
    for _ in range(2):
        saved.restore()
        assert changes(root) == first
    assert all(getattr(root, name) is part for name, part in parts.items())


@pytest.mark.parametrize(
    ("foreign", "kind"), [(threading.Lock(), "lock"), ((n for n in ()), "generator")]
)
def test_what_cannot_be_saved_is_refused_by_name(foreign, kind):
    with pytest.raises(InputError, match=rf"law\.parts\['a'\]\[1\], a .*{kind}.*save_state"):
        SavedState(SimpleNamespace(parts={"a": [0, foreign]}), "law")


def test_what_lies_outside_is_left_alone():
    outside, constant = [], Frozen([])
    saved = SavedState([outside, constant], "root", (Frozen,), [outside])
    outside.append(1)
    constant.inner.append(1)
    saved.restore()
    assert outside == constant.inner == [1]
