"""The simulator that runs in our own process: MuJoCo, built from the scene's SDF."""

import os
from importlib import import_module

# By default MuJoCo loads GLFW for its offscreen renderer, which we do not use and which takes half
# of its import time. The viewer loads GLFW by itself.
if "MUJOCO_GL" not in os.environ:
    os.environ["MUJOCO_GL"] = "disable"
    try:
        import_module("mujoco")
    finally:
        del os.environ["MUJOCO_GL"]

# By default MuJoCo appends its warnings to MUJOCO_LOG.TXT, in whichever folder the user stands.
_log = import_module("mujoco").MjLogConfig.get()
if _log.logfile == "MUJOCO_LOG.TXT":
    _log.logto_file = False
    _log.set()
