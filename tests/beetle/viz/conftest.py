import chromium
import pytest


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not chromium.find():
        pytest.skip("no chromium on PATH; ci/install-browser.sh installs it")
    opened = chromium.Chromium(tmp_path_factory.mktemp("profile"), (1000, 800))
    yield opened
    opened.close()
