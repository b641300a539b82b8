"""Where the lab's reference data is present, no test of it is skipped."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = """import pytest
def test_reads(shared): assert shared.is_dir()
def test_lacks_a_file(shared): pytest.skip("no such record")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "named", "status", "words"),
    [
        ("other", "", 0, "2 skipped"),
        ("shared/reference", "", 1, "1 failed, 1 passed"),
        ("other", "other", 1, "1 failed, 1 passed"),
        ("shared/reference", "misspelt", 4, "misspelt, which is not a folder"),
    ],
)
def test_a_skip_fails_unless_the_data_is_absent(tmp_path, folder, named, status, words):
    (tmp_path / folder).mkdir(parents=True)
    (tests := tmp_path / "clone" / "tests").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_it.py").write_text(TESTS)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", tests],
        cwd=tmp_path,
        env=os.environ | {"BEETLE_REFERENCE_DATA": named},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status and words in done.stdout + done.stderr
