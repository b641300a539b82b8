import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples on every run, and no verdict that hangs on the machine's load.
settings.register_profile("beetle", derandomize=True, deadline=None, database=None)
settings.load_profile("beetle")


@pytest.fixture(scope="session")
def shared():
    """The folder of the lab's reference data, which is not ours to ship."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "reference"
    folder = Path(os.environ.get("BEETLE_REFERENCE_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the lab's reference data is absent; BEETLE_REFERENCE_DATA names its folder")
    return folder


@pytest.fixture(scope="session")
def gazebo(request):
    from hw_interface.link import LinkError
    from hw_interface.sim.gazebo.install import bindings

    try:
        bindings.import_messages()
    except LinkError as error:
        give_up = pytest.fail if request.config.getoption("--require-gazebo") else pytest.skip
        give_up(f"needs Gazebo: {error}")


def pytest_addoption(parser):
    parser.addoption(
        "--require-gazebo", action="store_true", help="fail, rather than skip, without Gazebo"
    )
