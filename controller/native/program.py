"""Turns CasADi expressions into C functions that share one block of named variables."""

import json
from dataclasses import dataclass
from pathlib import Path

import casadi as ca

from controller.types.tuning import MAX_NODES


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
        self._functions: list[ca.Function] = []
        self._wrappers: list[str] = []
        self.variable("mass")
        self.variable("inertia", 3, 3)
        self.variable("gravity")
        self.variable("rotor_positions", 3, rotors)
        self.variable("module_moment")

    def variable(self, name: str, rows: int = 1, columns: int = 1, per_node: bool = False) -> ca.SX:
        if name in self._variables:
            raise ValueError(f"{name} is declared twice")
        size = rows * columns
        shape: tuple[int, ...] = (rows,) if columns == 1 else (rows, columns)
        shape = (MAX_NODES + 1, *shape) if per_node else shape
        symbol = ca.SX.sym(name, columns, rows).T  # so that it lies row by row, as in numpy
        self._variables[name] = _Variable(symbol, self._size, shape, size if per_node else 0)
        self._size += size * (MAX_NODES + 1 if per_node else 1)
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
        """Define `name(memory, nodes)`, which for each node assigns all results at once.

        A result that is not a variable yet becomes one; those of `per_node` get a row a node.
        """
        per_node = per_node or {}
        results |= per_node
        for key, result in results.items():
            if key not in self._variables:
                self.variable(key, result.size1(), result.size2(), per_node=key in per_node)
        inputs = [ca.vec(variable.symbol.T) for variable in self._variables.values()]
        outputs = [ca.densify(ca.vec(ca.SX(result).T)) for result in results.values()]
        self._functions.append(ca.Function(f"{name}_body", inputs, outputs, {"cse": True}))
        written = [self._variables[key] for key in results]
        for key, variable, output in zip(results, written, outputs, strict=True):
            if output.numel() != variable.symbol.numel():
                raise ValueError(f"{name} gives {key} {output.numel()} values")

        def address(variable: _Variable) -> str:
            return f"memory + {variable.start} + node * {variable.stride}"

        # Results go through buffers, as the body may write one before it has read all inputs.
        buffers = "".join(f"double r{i}[{out.numel()}]; " for i, out in enumerate(outputs))
        copies = "".join(
            f"    memcpy({address(variable)}, r{i}, sizeof r{i});\n"
            for i, variable in enumerate(written)
        )
        self._wrappers.append(
            f"void {name}(double *memory, int nodes) {{\n"
            f"  {buffers}double work[{self._functions[-1].sz_w() + 1}];\n"
            f"  double *res[] = {{{', '.join(f'r{i}' for i in range(len(outputs)))}}};\n"
            f"  for (int node = 0; node < nodes; node++) {{\n"
            f"    const double *arg[] = {{{', '.join(map(address, self._variables.values()))}}};\n"
            f"    {name}_body(arg, res, 0, work, 0);\n{copies}  }}\n}}\n"
        )

    def write(self, folder: Path) -> None:
        generator = ca.CodeGenerator("program.c")
        for function in self._functions:
            generator.add(function)
        layout = {name: (v.start, v.shape) for name, v in self._variables.items()}
        parts = [
            "#include <string.h>",
            generator.dump(),
            f"const char *layout = {json.dumps(json.dumps(layout))};",
            *self._wrappers,
        ]
        (folder / "program.c").write_text("\n".join(parts))
