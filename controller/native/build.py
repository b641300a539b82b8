"""Generates and compiles native code on first use, and keeps it in the user's cache folder."""

import ctypes
import fcntl
import hashlib
import importlib.util
import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARY = "library.so"
_NUMPY_NAMES = {"FMA": "FMA3"}


class BuildError(Exception):
    """This machine lacks something that the controller needs; the text says what."""


@dataclass(frozen=True)
class Acados:
    root: Path  # holds lib/ and include/
    template: Path  # the acados_template package
    renderer: Path


def find_compiler() -> str:
    chosen = os.environ.get("CC", "").strip()
    for command in [chosen] if chosen else ["cc", "gcc", "clang"]:
        if shutil.which(shlex.split(command)[0]):
            return command
    where = f"CC names '{chosen}', which is not" if chosen else "none of cc, gcc and clang is"
    raise BuildError(f"no C compiler: {where} on PATH. Install one, e.g. `apt install gcc`")


def find_acados() -> Acados:
    """The lab's own acados if ACADOS_SOURCE_DIR is set, else the one that ships with beetle."""
    if own := os.environ.get("ACADOS_SOURCE_DIR"):
        root = Path(own).absolute()
        template = root / "interfaces" / "acados_template" / "acados_template"
        advice = "Build acados there, or unset ACADOS_SOURCE_DIR to use the one in beetle"
        renderer = Path(os.environ.get("TERA_PATH") or root / "bin" / "t_renderer")
    else:
        spec = importlib.util.find_spec("beetle_acados")
        if spec is None or not spec.submodule_search_locations:
            raise BuildError("acados is missing: install beetle with pip, which brings it along")
        folder = Path(spec.submodule_search_locations[0])
        root, template, advice = folder / "install", folder / "acados_template", "Reinstall beetle"
        renderer = root / "bin" / "t_renderer"
    # Checked here because acados, on missing its renderer, would offer to download one.
    for needed in (root / "lib" / "libacados.so", root / "include", template, renderer):
        if not needed.exists():
            raise BuildError(f"acados is incomplete: {needed} is missing. {advice}")
    return Acados(root, template, renderer)


def check_processor(acados: Acados) -> None:
    """BLASFEO is built for one kind of processor, and dies of an illegal instruction on less."""
    # numpy asks the processor itself; /proc/cpuinfo may describe an emulator's host.
    present = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    header = acados.root / "include" / "blasfeo" / "include" / "blasfeo_target.h"
    text = header.read_text() if header.exists() else ""
    needed = re.findall(r"^#define TARGET_NEED_FEATURE_(\w+) 1", text, re.MULTILINE)
    if lacking := [name for name in needed if not present.get(_NUMPY_NAMES.get(name, name), True)]:
        raise BuildError(
            f"this processor lacks {' and '.join(lacking)}, which the acados in {acados.root} "
            "needs. In a virtual machine, pass the host's processor through. Else build acados "
            "with -DBLASFEO_TARGET=GENERIC, and name its folder in ACADOS_SOURCE_DIR"
        )


def cache_folder() -> Path:
    if chosen := os.environ.get("BEETLE_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "beetle"


def load(module: str, options: Mapping[str, object], acados: Acados | None = None) -> ctypes.CDLL:
    """The library that the module's `generate(folder, **options)` describes.

    C files beside the module are compiled with it.
    """
    recipe = json.dumps(options, sort_keys=True)
    identity = [_source_digest(module), recipe, platform.machine()]
    if acados:
        check_processor(acados)
        identity.append(_digest(acados.root / "lib" / "libacados.so"))
    key = hashlib.sha256("\0".join(identity).encode()).hexdigest()[:20]
    library = cache_folder() / f"{module.rpartition('.')[2]}-{key}.so"
    try:
        if not library.exists():
            _build_once(library, module, recipe, acados)
    except OSError as error:
        raise BuildError(
            f"cannot write the solver cache {library.parent}: {error.strerror}."
            " Set BEETLE_CACHE to a writable folder"
        ) from error
    try:
        if acados:
            _preload(acados)
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise BuildError(f"cannot load {library}: {error}. Delete it to have it rebuilt") from error


def _digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _folder(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).parent


@cache
def _source_digest(module: str) -> str:
    """Of all that the module may import: its package, the layout above that, and our own."""
    folder, types = _folder(module), _PACKAGE / "types"
    return _digest(
        *sorted([*folder.glob("*.py"), *folder.glob("*.c"), *Path(__file__).parent.glob("*.py")]),
        folder.with_name("layout.py"),
        *(types / name for name in ("layout.py", "signals.py", "tuning.py")),
    )


def _preload(acados: Acados) -> None:
    """The acados libraries carry no search path, so each is loaded before those that need it."""
    folder = acados.root / "lib"
    for stem in ("blasfeo", "hpipm", "qpOASES_e", "qdldl", "osqp", "daqp", "qpdunes", "acados"):
        for file in sorted(folder.glob(f"lib{stem}.so*"))[-1:]:
            ctypes.CDLL(str(file), mode=ctypes.RTLD_GLOBAL)


def _build_once(library: Path, module: str, recipe: str, acados: Acados | None) -> None:
    compiler = find_compiler()
    library.parent.mkdir(parents=True, exist_ok=True)
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if library.exists():
            return
        with tempfile.TemporaryDirectory(prefix="beetle-") as name:
            folder = Path(name)
            _generate(folder, module, recipe, acados)
            _compile(folder, module, compiler, acados)
            # Renamed into place, so that a cut-off build is never taken for a whole one.
            shutil.copyfile(folder / _LIBRARY, library.with_suffix(".part"))
            library.with_suffix(".part").replace(library)


def _generate(folder: Path, module: str, recipe: str, acados: Acados | None) -> None:
    """In a child process: acados_template prints, changes folder and reads the environment."""
    environment = dict(os.environ, PYTHONPATH=os.pathsep.join([str(_PACKAGE.parent), *sys.path]))
    if acados:
        # acados hands these paths to a shell unquoted: give it ones with no odd character.
        tools = folder / "tools"
        shutil.copytree(acados.template, tools / "acados_template")
        shutil.copyfile(acados.renderer, tools / "t_renderer")
        (tools / "t_renderer").chmod(0o755)
        environment |= {
            "PYTHONPATH": os.pathsep.join([str(tools), environment["PYTHONPATH"]]),
            "ACADOS_SOURCE_DIR": str(acados.root),
            "ACADOS_PYTHON_INTERFACE_PATH": str(tools / "acados_template"),
            "TERA_PATH": str(tools / "t_renderer"),
        }
    (folder / "source").mkdir()
    command = [sys.executable, "-m", "controller.native.generate", module, recipe]
    command += ["--acados"] if acados else []
    try:
        _run(command, folder / "source", f"generating the code of {module}", environment)
    except BuildError as error:
        if not (acados and "t_renderer" in str(error)):
            raise
        raise BuildError(
            f"{acados.renderer} cannot render the templates of this acados: it is too old for them "
            "(acados 0.6 needs 0.2.1), or does not run here. Replace it, or name one in TERA_PATH"
        ) from error


def _compile(folder: Path, module: str, compiler: str, acados: Acados | None) -> None:
    source = folder / "source"
    files = [str(file) for file in (*sorted(source.rglob("*.c")), *_folder(module).glob("*.c"))]
    command = [*shlex.split(compiler), "-O2", "-fPIC", "-shared", "-w", "-fno-math-errno"]
    if acados:
        include = acados.root / "include"
        folders = (source, include, include / "acados", include / "blasfeo" / "include")
        command += [f"-I{path}" for path in (*folders, include / "hpipm" / "include")]
        header = (include / "acados_c" / "ocp_nlp_interface.h").read_text()
        for function, extra in (
            ("constraints_model_set", "ocp_nlp_out"),
            ("out_set", "ocp_nlp_in"),
        ):
            if extra in header.partition(f" ocp_nlp_{function}(")[2].partition(")")[0]:
                command.append(f"-DLONG_{function.upper()}")
    # -Bsymbolic: every solver's functions have the same names, and each must call its own.
    _run([*command, *files, "-Wl,-Bsymbolic", "-lm", "-o", _LIBRARY], folder, "compiling")


def _run(
    command: list[str], folder: Path, what: str, environment: Mapping[str, str] | None = None
) -> None:
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        lines = (done.stderr or done.stdout).strip().splitlines() or [f"exit {done.returncode}"]
        cause = next((line for line in lines if "error:" in line), lines[-1])
        raise BuildError(f"{what} failed: {cause}")
