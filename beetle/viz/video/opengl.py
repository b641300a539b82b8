"""MuJoCo's OpenGL context with no screen: on a GPU where there is one, and else in software."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from beetle.errors import InputError

_REMEDY = "sudo apt install libegl1 libegl-mesa0 libgl1-mesa-dri (no screen or GPU is needed)"


@contextmanager
def context() -> Iterator[str]:
    """Current in this thread while it lasts. Gives the name of what draws."""
    # Mesa writes that cache at the lowest priority, and waits for it: on a busy machine, minutes.
    os.environ.setdefault("MESA_SHADER_CACHE_DISABLE", "true")
    import_module("hw_interface.sim.mujoco")  # with MUJOCO_GL=osmesa, MuJoCo sets the next variable
    platform = (os.environ.get("PYOPENGL_PLATFORM") or "egl").lower()
    if platform not in ("egl", "osmesa"):
        raise InputError(
            f"a film needs EGL or OSMesa: unset PYOPENGL_PLATFORM, which is {platform}"
        )
    try:
        # MuJoCo draws into a buffer of its own, so the size does not matter.
        made = import_module(f"mujoco.{platform}").GLContext(1, 1)
        made.make_current()
        from OpenGL import GL  # only now: PyOpenGL chooses its platform as it is imported

        driver = GL.glGetString(GL.GL_RENDERER).decode()
    except Exception as error:  # its kind depends on which library is missing
        why = str(error).strip().partition("\n")[0]
        raise InputError(f"a film needs EGL and an OpenGL driver ({why}): {_REMEDY}") from None
    try:
        yield driver
    finally:
        made.free()
