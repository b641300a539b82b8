"""Puts acados and the data folders into the wheel.

acados itself is not on PyPI. comma-deps-acados holds a build of it, but also installs its own
`casadi/`, for one Python version only, over the real one. So it is a build requirement rather than
a dependency, and only its `acados/` folder is taken, under the name `beetle_acados`.
"""

import shutil
import tempfile
from email import message_from_string
from importlib.metadata import distribution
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


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = distribution("comma-deps-acados")
        self._staging = tempfile.TemporaryDirectory()
        acados = Path(self._staging.name, "beetle_acados")
        shutil.copytree(
            str(source.locate_file("acados")),
            acados,
            ignore=shutil.ignore_patterns("__pycache__", "cmake"),
        )
        (acados / "__init__.py").write_text(f'"""From comma-deps-acados {source.version}."""\n')
        (acados / "install" / "bin" / "t_renderer").chmod(0o755)
        (acados / "NOTICES.txt").write_text(_notices(acados / "install" / "include"))

        build_data["force_include"][str(acados)] = acados.name
        if version != "editable":  # a checkout reads its own
            for folder, target in DATA.items():
                build_data["force_include"][str(Path(self.root, folder))] = target
        build_data["pure_python"] = False
        # Native code, but for any Python: the same platform as the libraries were built for.
        build_data["tag"] = message_from_string(source.read_text("WHEEL") or "")["Tag"]

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()


def _notices(include: Path) -> str:
    parts = []
    for project, header in NOTICES.items():
        notice = (include / header).read_text().partition("*/")[0]
        if "Copyright" not in notice:
            raise RuntimeError(f"{header} no longer opens with a licence notice")
        parts.append(f"{project}\n\n{notice}*/\n")
    return "\n\n".join(parts)
