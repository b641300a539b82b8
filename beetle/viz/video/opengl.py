"""An OpenGL context with no screen, through EGL: on a GPU where there is one, and else in software.

MuJoCo's own helper needs PyOpenGL, which is 27 MB, and has to be chosen before MuJoCo is imported.
"""

import ctypes as c
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from beetle.errors import InputError

_LIBRARY = "libEGL.so.1"
_REMEDY = "sudo apt install libegl1 libegl-mesa0 libgl1-mesa-dri (no screen or GPU is needed)"
_DEVICE, _SURFACELESS = 0x313F, 0x31DD  # platforms
_SURFACE_TYPE, _PBUFFER, _RENDERABLE_TYPE, _OPENGL_BIT, _END = 0x3033, 1, 0x3040, 8, 0x3038
_OPENGL_API, _RENDERER = 0x30A2, 0x1F01
_MOST_DEVICES = 16


@contextmanager
def context() -> Iterator[str]:
    """Current in this thread while it lasts. Gives the name of what draws."""
    # Mesa writes that cache at the lowest priority, and waits for it: on a busy machine, minutes.
    os.environ.setdefault("MESA_SHADER_CACHE_DISABLE", "true")
    try:
        egl = c.CDLL(_LIBRARY, c.RTLD_GLOBAL)  # MuJoCo looks among the loaded symbols
    except OSError:
        raise InputError(f"a film needs the system's {_LIBRARY}: {_REMEDY}") from None
    egl.eglGetProcAddress.restype = egl.eglCreateContext.restype = c.c_void_p
    for display in _displays(egl):
        if not egl.eglInitialize(display, None, None):
            continue
        try:
            if _make_current(egl, display):
                yield _function(egl, "glGetString", c.c_char_p, c.c_uint)(_RENDERER).decode()
                return
        finally:
            egl.eglMakeCurrent(display, None, None, None)
            egl.eglTerminate(display)
    raise InputError(f"a film needs an OpenGL driver, and EGL finds none: {_REMEDY}")


def _displays(egl: Any) -> Iterator[c.c_void_p]:
    """Never the default one, which is the user's X server."""
    devices, count = (c.c_void_p * _MOST_DEVICES)(), c.c_int()
    if query := _function(egl, "eglQueryDevicesEXT", c.c_uint, c.c_int, c.c_void_p, c.c_void_p):
        query(_MOST_DEVICES, devices, c.byref(count))
    get = _function(egl, "eglGetPlatformDisplayEXT", c.c_void_p, c.c_uint, c.c_void_p, c.c_void_p)
    for platform, device in (*((_DEVICE, d) for d in devices[: count.value]), (_SURFACELESS, None)):
        if get and (display := get(platform, device, None)):
            yield c.c_void_p(display)


def _make_current(egl: Any, display: c.c_void_p) -> bool:
    wanted = (c.c_int * 5)(_SURFACE_TYPE, _PBUFFER, _RENDERABLE_TYPE, _OPENGL_BIT, _END)
    config, count = c.c_void_p(), c.c_int()
    egl.eglChooseConfig(display, wanted, c.byref(config), 1, c.byref(count))
    if not (count.value and egl.eglBindAPI(_OPENGL_API)):
        return False
    made = egl.eglCreateContext(display, config, None, None)
    return bool(made and egl.eglMakeCurrent(display, None, None, c.c_void_p(made)))


def _function(egl: Any, name: str, *types: Any) -> Any:
    address = egl.eglGetProcAddress(name.encode())
    return c.CFUNCTYPE(*types)(address) if address else None
