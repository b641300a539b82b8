"""A user's metrics: the public functions of a Python file. Each is given the scored ticks."""

from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

from beetle.errors import InputError
from beetle.inputs.scenario.criteria import RESERVED
from beetle.inputs.scenario.script import compile_file, run_file

MetricFunction = Callable[[list[Any]], object]
_MODULE = "_beetle_metrics"


def load_metrics(path: Path) -> dict[str, MetricFunction]:
    """Classes, what the file imports, and a `script` that shares the file are no metrics."""
    functions = {
        name: one
        for name, one in vars(run_file(compile_file(path), path, _MODULE)).items()
        if callable(one)
        and not (isinstance(one, type) or name.startswith("_") or name == "script")
        and getattr(one, "__module__", None) == _MODULE
    }
    if not functions:
        raise InputError(f"{path}: defines no metric, such as `def depth_m(ticks): ...`")
    for name, function in functions.items():
        line = getattr(getattr(function, "__code__", None), "co_firstlineno", None)
        place = f"{path}:{line}" if line else str(path)
        if name in RESERVED:
            raise InputError(f"{place}: beetle uses the name {name} itself; choose another")
        try:
            signature(function).bind([])
        except TypeError:
            raise InputError(
                f"{place}: a metric takes one argument, the ticks; if {name} is a helper, "
                f"call it _{name}"
            ) from None
    return functions
