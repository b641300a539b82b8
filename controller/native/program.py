"""Turns CasADi expressions into C functions that share one block of named variables."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca

from controller.types.tuning import MAX_NODES

_ROWS = MAX_NODES + 2  # the steps' ends, their start, and the node before the dead time
# CasADi's bodies have no loop to improve: GCC takes a third of the time for code as fast.
_BODY = "static int casadi_f"
_PREAMBLE = """#include <string.h>
#if defined(__x86_64__) && !defined(__clang__)
#define PLAIN __attribute__((optimize("Og", "no-math-errno")))
#else
#define PLAIN
#endif"""


@dataclass(frozen=True)
class _Variable:
    symbol: ca.SX
    start: int
    shape: tuple[int, ...]
    stride: int  # from one node's row to the next; 0 for a variable that all nodes share


class Program:
    """Every program knows the robot's `mass`, `inertia`, `gravity` and tilt modules."""

    def __init__(self, rotors: int) -> None:
        self.rotors = rotors
        self._variables: dict[str, _Variable] = {}
        self._size = 0
        self._bodies: list[ca.Function] = []
        self._stages: dict[str, list[str]] = {}  # lines of C, for each function
        self.variable("mass")
        self.variable("inertia", 3, 3)
        self.variable("gravity")
        self.variable("rotor_positions", 3, rotors)
        self.variable("module_moment")

    def variable(self, name: str, rows: int = 1, columns: int = 1, per_node: bool = False) -> ca.SX:
        """Declares a variable. It may be declared again, in the same shape."""
        if name in self._variables:
            if self[name].shape != (rows, columns):
                raise ValueError(f"{name} is declared in two shapes")
            return self[name]
        size = rows * columns
        shape: tuple[int, ...] = (rows,) if columns == 1 else (rows, columns)
        shape = (_ROWS, *shape) if per_node else shape
        symbol = ca.SX.sym(name, columns, rows).T  # so that it lies row by row, as in numpy
        self._variables[name] = _Variable(symbol, self._size, shape, size if per_node else 0)
        self._size += size * (_ROWS if per_node else 1)
        return symbol

    def scalars(self, *names: str) -> list[ca.SX]:
        return [self.variable(name) for name in names]

    def vectors(self, *names: str) -> list[ca.SX]:
        return [self.variable(name, 3) for name in names]

    def per_rotor(self, *names: str) -> list[ca.SX]:
        return [self.variable(name, self.rotors) for name in names]

    def __getitem__(self, name: str) -> ca.SX:
        return self._variables[name].symbol

    def function(
        self, name: str, per_node: dict[str, ca.SX] | None = None, **results: ca.SX
    ) -> None:
        """Add a stage to `name(memory, nodes)`, which runs its stages in turn for each node.

        A stage assigns all its results at once. A result that is not a variable yet becomes one;
        those of `per_node` get a row a node.
        """
        per_node = per_node or {}
        results |= per_node
        for key, result in results.items():
            if key not in self._variables:
                self.variable(key, result.size1(), result.size2(), per_node=key in per_node)
        symbols = {key: variable.symbol for key, variable in self._variables.items()}
        self._add_stage(name, symbols, results)

    def matrix_function(
        self, name: str, body: Callable[..., dict[str, ca.MX]], *variables: str
    ) -> None:
        """Add a stage whose `body` takes these variables as whole matrices.

        Its C has loops, where `function` writes out every element. For large matrices that
        compiles many times faster.
        """
        symbols = {key: ca.MX.sym(key, *reversed(self[key].shape)) for key in variables}
        results = body(*(symbol.T for symbol in symbols.values()))
        for key, result in results.items():
            if key not in self._variables:
                self.variable(key, result.size1(), result.size2())
        self._add_stage(name, symbols, results)

    def call(
        self, name: str, function: str, constants: list[tuple[str, Any]], *variables: str
    ) -> None:
        """Add a stage that calls a function of a C file beside the program's module.

        Its arguments are the constants, each a C type and a value, and the variables' addresses.
        """
        types = [kind for kind, _ in constants] + ["double *"] * len(variables)
        values = [str(value) for _, value in constants] + list(map(self._address, variables))
        declaration = f"void {function}({', '.join(types)});"
        self._stages[name].append(f"{{ {declaration} {function}({', '.join(values)}); }}")

    def _address(self, key: str) -> str:
        return f"memory + {self._variables[key].start} + node * {self._variables[key].stride}"

    def _add_stage(self, name: str, symbols: dict[str, Any], results: dict[str, Any]) -> None:
        inputs = [s if isinstance(s, ca.MX) else ca.vec(s.T) for s in symbols.values()]
        outputs = [ca.densify(ca.vec(result.T)) for result in results.values()]
        body = ca.Function(f"stage{len(self._bodies)}", inputs, outputs, {"cse": True})
        self._bodies.append(body)
        for key, output in zip(results, outputs, strict=True):
            if output.numel() != self[key].numel():
                raise ValueError(f"{name} gives {key} {output.numel()} values")

        addresses = ", ".join(map(self._address, symbols))
        # Results go through buffers, as the body may write one before it has read all inputs.
        buffers = [f"r{i}" for i in range(len(outputs))]
        self._stages.setdefault(name, []).extend(
            [
                "{",
                *(f"double {r}[{out.numel()}];" for r, out in zip(buffers, outputs, strict=True)),
                f"double work[{body.sz_w() + 1}]; casadi_int indices[{body.sz_iw() + 1}];",
                f"double *res[{body.sz_res()}] = {{{', '.join(buffers)}}};",
                f"const double *arg[{body.sz_arg()}] = {{{addresses}}};",
                f"{body.name()}(arg, res, indices, work, 0);",
                *(
                    f"memcpy({self._address(key)}, {r}, sizeof {r});"
                    for key, r in zip(results, buffers, strict=True)
                ),
                "}",
            ]
        )

    def write(self, folder: Path) -> None:
        generator = ca.CodeGenerator("program.c")
        for function in self._bodies:
            generator.add(function)
        layout = {name: (v.start, v.shape) for name, v in self._variables.items()}
        parts = [
            _PREAMBLE,
            generator.dump().replace(_BODY, f"PLAIN {_BODY}"),
            f"const char *layout = {json.dumps(json.dumps(layout))};",
        ]
        for name, lines in self._stages.items():
            loop = "for (int node = 0; node < nodes; node++)"
            parts += [f"void {name}(double *memory, int nodes) {{ {loop} {{", *lines, "} }"]
        (folder / "program.c").write_text("\n".join(parts))
