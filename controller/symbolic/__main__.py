"""`python -m controller.symbolic MODULE OPTIONS` writes that module's C into the current folder."""

import importlib
import json
import sys
from pathlib import Path

module = importlib.import_module(f"controller.symbolic.{sys.argv[1]}")
module.generate(Path.cwd(), **json.loads(sys.argv[2]))
