"""`python -m controller.native.generate MODULE OPTIONS` writes that module's C into this folder."""

import importlib
import json
import sys
from pathlib import Path

if __name__ == "__main__":
    _, module, options = sys.argv
    importlib.import_module(module).generate(Path.cwd(), **json.loads(options))
