"""Writes a module's C into this folder, then becomes the compiler.

python -m controller.native.generate MODULE OPTIONS.json acados|plain COMPILER [FLAG...]
"""

import importlib
import json
import os
import sys
from pathlib import Path
from unittest.mock import MagicMock

from controller.native.build import GENERATED


def _confine_acados() -> None:
    """Upstream's acados_template imports two packages that writing C does not need.

    From 0.6 it would also download a renderer in place of one that it finds too old.
    """
    for name in ("matplotlib", "matplotlib.colors", "matplotlib.pyplot"):
        sys.modules[name] = MagicMock()
    unmarked = MagicMock(deprecated=lambda **_: lambda function: function)
    sys.modules["deprecated"] = sys.modules["deprecated.sphinx"] = unmarked
    utils = importlib.import_module("acados_template.utils")
    vars(utils)["get_tera"] = lambda *_, **__: os.environ["TERA_PATH"]


if __name__ == "__main__":
    _, module, options, kind, *compiler = sys.argv
    folder = Path.cwd()
    if kind == "acados":
        _confine_acados()
    importlib.import_module(module).generate(folder, **json.loads(Path(options).read_text()))
    os.chdir(folder)  # acados_template moves about
    Path(GENERATED).write_text("\n".join(map(str, sorted(Path().rglob("*.c")))))
    os.execvp(compiler[0], compiler)
