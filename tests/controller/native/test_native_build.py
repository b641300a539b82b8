"""Building on first use. The code is generated in earnest; a script stands in for the compiler."""

import sys

import pytest

from controller.native import build

THREE, FOUR = (build.Recipe("controller.planning.equations.targets", {"rotors": n}) for n in (3, 4))
WRITE = 'for last; do :; done; echo built >"$last"'


@pytest.fixture
def compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("BEETLE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    (tmp_path / "calls").mkdir()

    def use(script):
        (tmp_path / "cc").write_text(f'#!/bin/sh\ncd "{tmp_path}/calls"; touch $$\n{script}\n')
        (tmp_path / "cc").chmod(0o755)

    return use


def test_missing_libraries_are_built_at_the_same_time_and_once(compiler, tmp_path):
    company = '[ "$(ls | wc -l)" = 2 ]'
    compiler(f"for _ in $(seq 600); do {company} && break; sleep 0.1; done; {company} && {WRITE}")
    libraries = build.make(THREE, FOUR)
    assert [library.read_text() for library in libraries] == ["built\n"] * 2
    assert build.make(FOUR, THREE) == libraries[::-1]
    assert len(list((tmp_path / "calls").iterdir())) == 2


def test_a_failed_build_is_named_and_not_kept(compiler, tmp_path):
    compiler(f"{WRITE}; echo 'a.c:1: error: no math.h' >&2; echo 'gave up' >&2; exit 1")
    with pytest.raises(build.BuildError, match=r"^compiling failed: a\.c:1: error: no math\.h$"):
        build.make(THREE)
    with pytest.raises(build.BuildError, match=r"^generating the code of .*targets.*'wings'"):
        build.make(build.Recipe(THREE.module, {"wings": 2}))
    assert list((tmp_path / "cache").glob("*.so")) == []


def test_another_release_of_casadi_builds_anew_and_none_is_imported_here(compiler, monkeypatch):
    compiler(WRITE)
    monkeypatch.setitem(sys.modules, "casadi", None)  # importing it would fail
    (first,) = build.make(THREE)
    monkeypatch.setattr(build, "_casadi_version", lambda: "3.99")
    (second,) = build.make(THREE)
    assert first != second and first.exists() and second.exists()
