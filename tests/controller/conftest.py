import pytest

from beetle.inputs import tuning_file
from hw_interface.model.scene import load_scene


@pytest.fixture(scope="session")
def robot():
    return load_scene().robot


@pytest.fixture(scope="session")
def paper():
    return tuning_file.load("paper")


@pytest.fixture(scope="session")
def default():
    return tuning_file.load("default")
