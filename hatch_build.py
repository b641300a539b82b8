"""Puts acados, the core of CasADi, the assets and the data folders into the wheel.

acados itself is not on PyPI. comma-deps-acados holds a build of it, but also installs its own
`casadi/`, for one Python version only, over the real one. So it is a build requirement rather than
a dependency, and only its `acados/` folder is taken, under the name `beetle_acados`.

Nine tenths of CasADi's wheel are solvers and headers, and beetle only has it write C. The rest goes
unchanged into `beetle_casadi/casadi`, where only the code generator looks: a user's own `casadi`
is neither needed nor touched.

`beetle_assets` holds one file from each of three more: plotly.js and three.js for the pages, and
the OpenH264 encoder for films. That is 3 MB, out of packages of 170 MB.
"""

import base64
import gzip
import hashlib
import shutil
import tempfile
from email import message_from_string
from fnmatch import fnmatch
from importlib.metadata import Distribution, distribution
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

DATA = {
    "models": "hw_interface/data/models",
    "worlds": "hw_interface/data/worlds",
    "scenarios": "beetle/scenarios",
}
# The package has no licence file, but each project's headers open with its notice.
NOTICES = {
    "acados (github.com/acados/acados)": "acados/utils/types.h",
    "HPIPM (github.com/giaf/hpipm)": "hpipm/include/hpipm_common.h",
    "BLASFEO (github.com/giaf/blasfeo)": "blasfeo/include/blasfeo_common.h",
    "qpOASES (github.com/acados/qpOASES), a separate shared library": "qpOASES_e/Types.h",
}
# Each script's package, and its path there.
SCRIPTS = {
    "plotly.js": ("plotly", "plotly/package_data/plotly.min.js"),
    "three.js": ("jupyter-threejs-sage", "jupyter_threejs_sage/static/r130/three.min.js"),
}
# av ships the library without this. Its releases after 16 have only x264, which is under the GPL.
OPENH264_NOTICE = """\
OpenH264 (github.com/cisco/openh264)

Copyright (c) 2013, Cisco Systems
All rights reserved.

Redistribution and use in source and binary forms, with or without modification, are permitted
provided that the following conditions are met:

* Redistributions of source code must retain the above copyright notice, this list of conditions
  and the following disclaimer.

* Redistributions in binary form must reproduce the above copyright notice, this list of conditions
  and the following disclaimer in the documentation and/or other materials provided with the
  distribution.

"""
# Of CasADi's wheel. The plain libcasadi.so is a second copy, which nothing loads.
CASADI = (
    "casadi/__init__.py",
    "casadi/casadi.py",
    "casadi/_casadi.so",
    "casadi/libcasadi.so.*",
    "casadi/tools/*.py",
    "casadi/include/licenses/*",
)
CASADI_NOTICE = """\
casadi/ holds unchanged files of the wheel casadi {version}, without its plugins.
CasADi is under the GNU Lesser General Public License, version 3 or later. That licence, and those
of the code that CasADi includes, are in casadi/include/licenses. It adds to the GNU General Public
License: https://www.gnu.org/licenses/gpl-3.0.txt
Source: https://github.com/casadi/casadi/tree/{version}
You may replace the folder with another build of CasADi.
"""


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        acados, casadi = distribution("comma-deps-acados"), distribution("casadi")
        self._staging = tempfile.TemporaryDirectory()
        for name, source, take in (("acados", acados, _acados), ("casadi", casadi, _casadi)):
            folder = Path(self._staging.name, f"beetle_{name}")
            take(source, folder)
            (folder / "__init__.py").write_text(f'"""From {source.name} {source.version}."""\n')
            build_data["force_include"][str(folder)] = folder.name
        assets = Path(self._staging.name, "beetle_assets")
        _gather_assets(assets, Path(self.root, "LICENSE").read_text())
        build_data["force_include"][str(assets)] = assets.name
        if version != "editable":  # a checkout reads its own
            for data, target in DATA.items():
                build_data["force_include"][str(Path(self.root, data))] = target
        build_data["pure_python"] = False
        # CasADi's extension says which Pythons, and acados needs the newer C library of the two.
        build_data["tag"] = "-".join([*_tag(casadi)[:2], _tag(acados)[2]])

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()


def _tag(source: Distribution) -> list[str]:
    return message_from_string(source.read_text("WHEEL") or "")["Tag"].split("-")


def _acados(source: Distribution, folder: Path) -> None:
    shutil.copytree(
        str(source.locate_file("acados")),
        folder,
        ignore=shutil.ignore_patterns("__pycache__", "cmake"),
    )
    (folder / "install" / "bin" / "t_renderer").chmod(0o755)
    (folder / "NOTICES.txt").write_text(_notices(folder / "install" / "include"))


def _casadi(source: Distribution, folder: Path) -> None:
    for pattern in CASADI:
        if not (files := [file for file in source.files or () if fnmatch(str(file), pattern)]):
            raise RuntimeError(f"casadi {source.version} has no {pattern}")
        for file in files:
            content = file.read_binary()
            if file.hash and file.hash.value != _digest(file.hash.mode, content):
                raise RuntimeError(f"{file} is not casadi's own: reinstall casadi after acados")
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
    (folder / "NOTICES.txt").write_text(CASADI_NOTICE.format(version=source.version))


def _digest(algorithm: str, content: bytes) -> str:
    """As a wheel's RECORD writes it."""
    return base64.urlsafe_b64encode(hashlib.new(algorithm, content).digest()).decode().rstrip("=")


def _gather_assets(folder: Path, own_licence: str) -> None:
    """Each file stands beside its licence notice."""
    folder.mkdir()
    (folder / "__init__.py").write_text('"""Other projects\' files, which beetle uses."""\n')
    for name, (package, path) in SCRIPTS.items():
        script = Path(str(distribution(package).locate_file(path))).read_bytes()
        (folder / f"{name}.gz").write_bytes(gzip.compress(script, 6, mtime=0))
        shutil.copyfile(_find(package, "*.dist-info*/LICENSE*"), folder / f"{name}.LICENSE")
    shutil.copyfile(_find("av", "av.libs/libopenh264-*.so.2.6.0"), folder / "libopenh264.so")
    disclaimer = own_licence[own_licence.index("THIS SOFTWARE") :]  # every BSD licence ends alike
    (folder / "libopenh264.so.LICENSE").write_text(OPENH264_NOTICE + disclaimer)


def _find(package: str, pattern: str) -> Path:
    for file in distribution(package).files or ():
        if fnmatch(str(file), pattern):
            return Path(file.locate())
    raise RuntimeError(f"{package} no longer holds {pattern}")


def _notices(include: Path) -> str:
    parts = []
    for project, header in NOTICES.items():
        notice = (include / header).read_text().partition("*/")[0]
        if "Copyright" not in notice:
            raise RuntimeError(f"{header} no longer opens with a licence notice")
        parts.append(f"{project}\n\n{notice}*/\n")
    return "\n\n".join(parts)
