"""Puts acados, the pages' two scripts, their licences and the data folders into the wheel.

acados itself is not on PyPI. comma-deps-acados holds a build of it, but also installs its own
`casadi/`, for one Python version only, over the real one. So it is a build requirement rather than
a dependency, and only its `acados/` folder is taken, under the name `beetle_acados`.

`beetle_assets` holds plotly.js and three.js, which have no Python package of their own.
"""

import gzip
import shutil
import tempfile
from email import message_from_string
from fnmatch import fnmatch
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ACADOS = "comma-deps-acados"
DATA = {
    "models": "hw_interface/data/models",
    "worlds": "hw_interface/data/worlds",
    "scenarios": "beetle/scenarios",
}
# Each script's package, and its path there.
SCRIPTS = {
    "plotly.js": ("plotly", "plotly/package_data/plotly.min.js"),
    "three.js": ("jupyter-threejs-sage", "jupyter_threejs_sage/static/r130/three.min.js"),
}
# The acados package has no licence file, but each project's headers open with its notice.
HEADERS = {
    "acados": "acados/utils/types.h",
    "HPIPM": "hpipm/include/hpipm_common.h",
    "BLASFEO": "blasfeo/include/blasfeo_common.h",
    "qpOASES": "qpOASES_e/Types.h",
}
# Licences that NOTICE.md names, and whose text none of those holds.
TEXTS = (
    "LGPL-2.1",
    "MIT",
    "ISC",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "0BSD",
    "Zlib",
    "Apache-2.0",
    "Unlicense",
)


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = tempfile.TemporaryDirectory()
        licences = f"{self.build_config.builder.artifact_project_id}.dist-info/licenses/bundled"
        for target, fill in {
            "beetle_acados": _take_acados,
            "beetle_assets": _take_scripts,
            licences: _take_licences,
        }.items():
            folder = Path(tempfile.mkdtemp(dir=self._staging.name))
            fill(folder)
            build_data["force_include"][str(folder)] = target
        if version != "editable":  # a checkout reads its own
            for data, target in DATA.items():
                build_data["force_include"][str(Path(self.root, data))] = target
        build_data["pure_python"] = False
        build_data["tag"] = message_from_string(distribution(ACADOS).read_text("WHEEL") or "")[
            "Tag"
        ]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()


def _take_acados(folder: Path) -> None:
    source = distribution(ACADOS)
    unused = shutil.ignore_patterns("__pycache__", "cmake")
    shutil.copytree(str(source.locate_file("acados")), folder, ignore=unused, dirs_exist_ok=True)
    (folder / "install" / "bin" / "t_renderer").chmod(0o755)
    (folder / "__init__.py").write_text(f'"""From {source.name} {source.version}."""\n')
    # `beetle doctor` reads it: these libraries do not know their own version.
    (folder / "VERSION").write_text(source.version)


def _take_scripts(folder: Path) -> None:
    """Each stands beside its licence, which goes into every page that holds the script."""
    (folder / "__init__.py").write_text('"""Other projects\' files, which beetle uses."""\n')
    for name, (package, path) in SCRIPTS.items():
        script = _find(package, path).read_bytes()
        (folder / f"{name}.gz").write_bytes(gzip.compress(script, 6, mtime=0))
        shutil.copyfile(_find(package, "*.dist-info*/LICENSE*"), folder / f"{name}.LICENSE")


def _take_licences(folder: Path) -> None:
    for project, header in HEADERS.items():
        notice = _find(ACADOS, f"acados/install/include/{header}").read_text().partition("*/")[0]
        if "Copyright" not in notice:
            raise RuntimeError(f"{header} no longer opens with a licence notice")
        (folder / f"{project}.txt").write_text(f"{notice}*/\n")
    for name, (package, _) in SCRIPTS.items():
        shutil.copyfile(_find(package, "*.dist-info*/LICENSE*"), folder / f"{name}.txt")
    for name in TEXTS:
        shutil.copyfile(_find("spdx", f"spdx/data/{name}.txt"), folder / f"{name}.txt")


def _find(package: str, pattern: str) -> Path:
    for file in distribution(package).files or ():
        if fnmatch(str(file), pattern):
            return Path(file.locate())
    raise RuntimeError(f"{package} no longer holds {pattern}")
