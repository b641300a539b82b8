"""Generates and compiles native code on first use, and keeps it in the user's cache folder."""

import ctypes
import fcntl
import hashlib
import importlib.metadata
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
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_LIBRARY, _LOG = "library.so", "errors.txt"
GENERATED = "generated.txt"  # lists the C files for the compiler, once all are written
_NUMPY_NAMES = {"FMA": "FMA3"}


class BuildError(Exception):
    """This machine lacks something that the controller needs; the text says what."""


@dataclass(frozen=True)
class Acados:
    root: Path  # holds lib/ and include/
    template: Path  # the acados_template package
    renderer: Path
    version: str | None = None  # of the one that ships with beetle


def find_compiler() -> str:
    chosen = os.environ.get("CC", "").strip()
    for command in [chosen] if chosen else ["cc", "gcc", "clang"]:
        if shutil.which(shlex.split(command)[0]):
            return command
    where = f"CC names '{chosen}', which is not" if chosen else "none of cc, gcc and clang is"
    raise BuildError(f"no C compiler: {where} on PATH. Install one, e.g. `apt install gcc`")


def _bundled_acados() -> Path:
    """The folder in which hatch_build.py has put it."""
    spec = importlib.util.find_spec("beetle_acados")
    if spec is None or not spec.submodule_search_locations:
        raise BuildError("acados is missing: install beetle with pip, which brings it along")
    return Path(spec.submodule_search_locations[0])


def find_acados() -> Acados:
    """The lab's own acados if ACADOS_SOURCE_DIR is set, else the one that ships with beetle."""
    version = None
    if own := os.environ.get("ACADOS_SOURCE_DIR"):
        root = Path(own).absolute()
        template = root / "interfaces" / "acados_template" / "acados_template"
        advice = "Build acados there, or unset ACADOS_SOURCE_DIR to use the one in beetle"
        renderer = Path(os.environ.get("TERA_PATH") or root / "bin" / "t_renderer")
    else:
        folder = _bundled_acados()
        root, template, advice = folder / "install", folder / "acados_template", "Reinstall beetle"
        renderer = root / "bin" / "t_renderer"
        if (stamp := folder / "VERSION").exists():
            version = stamp.read_text()
    # Checked here because acados, on missing its renderer, would offer to download one.
    for needed in (root / "lib" / "libacados.so", root / "include", template, renderer):
        if not needed.exists():
            raise BuildError(f"acados is incomplete: {needed} is missing. {advice}")
    return Acados(root, template, renderer, version)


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


@dataclass(frozen=True)
class Recipe:
    """The library that the module's `generate(folder, **options)` describes.

    C files beside the module are compiled with it.
    """

    module: str
    options: Mapping[str, object]
    acados: Acados | None = None


def load(recipe: Recipe) -> ctypes.CDLL:
    (library,) = make(recipe)
    try:
        if recipe.acados:
            _preload(recipe.acados)
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise BuildError(f"cannot load {library}: {error}. Delete it to have it rebuilt") from error


def make(*recipes: Recipe) -> list[Path]:
    """Their libraries in the cache. Those that it lacks are built, all at the same time."""
    libraries = [_library(recipe) for recipe in recipes]
    try:
        if missing := {
            at: it for at, it in zip(libraries, recipes, strict=True) if not at.exists()
        }:
            _build_once(missing)
    except OSError as error:
        raise BuildError(
            f"cannot write the solver cache {cache_folder()}: {error.strerror}."
            " Set BEETLE_CACHE to a writable folder"
        ) from error
    return libraries


def _library(recipe: Recipe) -> Path:
    options = json.dumps(recipe.options, sort_keys=True)
    identity = [_source_digest(recipe.module), options, platform.machine(), _casadi_version()]
    if recipe.acados:
        check_processor(recipe.acados)
        identity.append(_digest(recipe.acados.root / "lib" / "libacados.so"))
    key = hashlib.sha256("\0".join(identity).encode()).hexdigest()[:20]
    return cache_folder() / f"{recipe.module.rpartition('.')[2]}-{key}.so"


@cache
def _casadi_version() -> str:
    """Another release may write other C. It is not imported: only the child processes need it."""
    try:
        return importlib.metadata.version("casadi")
    except importlib.metadata.PackageNotFoundError:
        raise BuildError("casadi is not installed: pip install casadi") from None


def _digest(*files: Path) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _folder(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).parent


@cache
def _source_digest(module: str) -> str:
    """Of all that the module may import: its package, any layout above that, and our own."""
    folder, types = _folder(module), _PACKAGE / "types"
    return _digest(
        *sorted([*folder.glob("*.py"), *folder.glob("*.c"), *Path(__file__).parent.glob("*.py")]),
        *folder.parent.glob("layout.py"),
        *(
            types / name
            for name in ("layout.py", "signals.py", "terms.py", "thresholds.py", "tuning.py")
        ),
    )


def _preload(acados: Acados) -> None:
    """The acados libraries carry no search path, so each is loaded before those that need it."""
    folder = acados.root / "lib"
    for stem in ("blasfeo", "hpipm", "qpOASES_e", "qdldl", "osqp", "daqp", "qpdunes", "acados"):
        for file in sorted(folder.glob(f"lib{stem}.so*"))[-1:]:
            ctypes.CDLL(str(file), mode=ctypes.RTLD_GLOBAL)


def _build_once(missing: Mapping[Path, Recipe]) -> None:
    compiler = find_compiler()
    cache_folder().mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        jobs = {}
        for library in sorted(missing):  # in one order, so that no two callers wait for each other
            lock = stack.enter_context(library.with_suffix(".lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not library.exists():
                jobs[library] = stack.enter_context(_building(missing[library], compiler))
        for library, (process, folder) in jobs.items():
            if process.wait():
                raise BuildError(_failure(missing[library], folder, process.returncode))
            # Renamed into place, so that a cut-off build is never taken for a whole one.
            shutil.copyfile(folder / _LIBRARY, library.with_suffix(".part"))
            library.with_suffix(".part").replace(library)


@contextmanager
def _building(recipe: Recipe, compiler: str) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """A child process and its folder: acados_template prints, and reads the environment."""
    with tempfile.TemporaryDirectory(prefix="beetle-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (source := folder / "source").mkdir()
        command = [sys.executable, "-m", "controller.native.generate", recipe.module]
        (options := folder / "options.json").write_text(json.dumps(recipe.options))
        command += [str(options), "acados" if recipe.acados else "plain"]
        command += [*shlex.split(compiler), *_flags(recipe, source), "-o", str(folder / _LIBRARY)]
        with (folder / _LOG).open("w") as log:
            process = subprocess.Popen(
                command,
                cwd=source,
                env=_environment(folder, recipe.acados),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        try:
            yield process, folder
        finally:
            process.kill()
            process.wait()


def _environment(folder: Path, acados: Acados | None) -> dict[str, str]:
    paths, environment = [_PACKAGE.parent, *sys.path], dict(os.environ)
    if acados:
        # acados hands these paths to a shell unquoted: give it ones with no odd character.
        paths.insert(0, tools := folder / "tools")
        shutil.copytree(acados.template, tools / "acados_template")
        shutil.copyfile(acados.renderer, tools / "t_renderer")
        (tools / "t_renderer").chmod(0o755)
        environment |= {
            "ACADOS_SOURCE_DIR": str(acados.root),
            "ACADOS_PYTHON_INTERFACE_PATH": str(tools / "acados_template"),
            "TERA_PATH": str(tools / "t_renderer"),
        }
    return environment | {"PYTHONPATH": os.pathsep.join(map(str, paths))}


def _flags(recipe: Recipe, source: Path) -> list[str]:
    # A solver's code has no loop to improve. On x86, -O2 takes over twice as long for the same
    # speed and the same bits; on aarch64 it also fuses multiplications with additions.
    level = "-Og" if recipe.acados and platform.machine() == "x86_64" else "-O2"
    flags = [level, "-fPIC", "-shared", "-w", "-fno-math-errno"]
    if recipe.acados:
        include = recipe.acados.root / "include"
        folders = (source, include, include / "acados", include / "blasfeo" / "include")
        flags += [f"-I{path}" for path in (*folders, include / "hpipm" / "include")]
        header = (include / "acados_c" / "ocp_nlp_interface.h").read_text()
        for function, extra in (
            ("constraints_model_set", "ocp_nlp_out"),
            ("out_set", "ocp_nlp_in"),
        ):
            if extra in header.partition(f" ocp_nlp_{function}(")[2].partition(")")[0]:
                flags.append(f"-DLONG_{function.upper()}")
    files = [f"@{GENERATED}", *map(str, _folder(recipe.module).glob("*.c"))]
    # -Bsymbolic: every solver's functions have the same names, and each must call its own.
    return [*flags, *files, "-Wl,-Bsymbolic", "-lm"]


def _failure(recipe: Recipe, folder: Path, status: int) -> str:
    lines = (folder / _LOG).read_text(errors="replace").strip().splitlines() or [f"exit {status}"]
    cause = next((line for line in lines if "error:" in line), lines[-1])
    if (folder / "source" / GENERATED).exists():
        return f"compiling failed: {cause}"
    if recipe.acados and "t_renderer" in cause:
        return (
            f"{recipe.acados.renderer} cannot render the templates of this acados: it is too old "
            "for them (acados 0.6 needs 0.2.1), or does not run here. Replace it, or name one in "
            "TERA_PATH"
        )
    return f"generating the code of {recipe.module} failed: {cause}"
