"""`python -m controller.native.generate MODULE OPTIONS` writes that module's C into this folder."""

import importlib
import json
import os
import sys
from pathlib import Path
from unittest.mock import MagicMock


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
    _, module, options, *flags = sys.argv
    if "--acados" in flags:
        _confine_acados()
    importlib.import_module(module).generate(Path.cwd(), **json.loads(options))
