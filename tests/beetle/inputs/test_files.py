import json
from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetle.errors import InputError
from beetle.inputs.files import load_yaml, read_text
from beetle.inputs.plain_yaml import parse


@dataclass(frozen=True)
class Gains:
    position: tuple[float, float, float] = (1, 1, 1)
    enabled: bool = False

    def __post_init__(self):
        if min(self.position) < 0:
            raise ValueError("a gain must not be negative")


@dataclass(frozen=True)
class Settings:
    name: str
    rate: float = 0
    gains: Gains = Gains()


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_reads_like_the_clean_file(write, encoding, newline):
    text = "name: 90° café\nrate: 1e-3\ngains:\n  enabled: yes\n\n\n".replace("\n", newline)
    found = load_yaml(write("a.yaml", text.encode(encoding)), Settings)
    assert found == Settings("90° café", 0.001, Gains(enabled=True))


@pytest.mark.parametrize(
    ("text", "value"), [("010", 10), ("1E3", 1000), ("-.5", -0.5), ("+2.", 2), ("\u22121", -1)]
)
def test_numbers_mean_what_people_mean(text, value):
    assert parse(f"x: {text}", "")[0] == {"x": value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: a\ngains:\n  postion: [1, 2, 3]", r"a.yaml:3: .*postion.*did you mean 'position'"),
        ("nmae: a", r"a.yaml:1: unknown key 'nmae'"),
        ("name: a\nrate: 1\nrate: 2", r"a.yaml:3: 'rate' repeats line 2"),
        ("name: a\nrate: .nan", r"a.yaml:2: rate: .nan is not a finite"),
        ("name: a\nrate: NaN", r"a.yaml:2: rate: NaN is not a finite"),
        ("name: a\nrate: 1e999", r"a.yaml:2: rate: 1e999 is not a finite"),
        ("name: a\nrate: 1:30", r"a.yaml:2: rate: expected a valid number, not '1:30'"),
        ("name: a\nrate: true", r"a.yaml:2: rate: expected a number"),
        ("name: a\ngains: {position: [1, 2]}", r"a.yaml:2: gains.position: too few"),
        ("name: a\ngains: {position: [1, 2, -3]}", r"a.yaml:2: gains: a gain must not be"),
        ("name: a\ngains:\n\tenabled: true", r"a.yaml:3: .*not tabs"),
        ("name: a\n---\nname: b", r"a.yaml:3: a second document"),
        ("rate: 1", r"a.yaml: name is missing"),
        ("# nothing\n", r"a.yaml: the file is empty"),
        ("- 1", r"a.yaml:1: expected `key: value`"),
        ("name: &a [*a]", r"a.yaml:1: \*a refers to nothing"),
        ("name: " + "[" * 50, r"a.yaml:1: nested deeper than the limit"),
        ("rate: " + "[" * 5000, r"a.yaml:1: .*nest"),  # libyaml may refuse it first
        ("#" * 2_000_001, r"a.yaml: larger than the limit of 2 MB"),
        (b"\x89PNG\0\0", r"a.yaml: not a text file"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_fault_is_named_with_its_file_and_line(write, text, message):
    with pytest.raises(InputError, match=message):
        load_yaml(write("a.yaml", text), Settings)


def test_yaml_runs_no_code(write, tmp_path):
    with pytest.raises(InputError, match="tags"):
        load_yaml(write("a.yaml", "name: !!python/object/apply:os.mkdir [made]"), Settings)
    assert not (tmp_path / "made").exists()


def test_aliases_work_but_cannot_multiply_past_the_limit():
    assert parse("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "")[0]["b"] == {"p": 1, "q": 3}
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 10)}]" for n in range(1, 10)]
    with pytest.raises(InputError, match="more than the limit"):
        parse("\n".join(["k0: &k0 1", *levels]), "")


def test_a_missing_file_and_a_folder_are_bad_input(tmp_path):
    for path, cause in ((tmp_path / "none", "No such file"), (tmp_path, "Is a directory")):
        with pytest.raises(InputError, match=cause):
            read_text(path)


WORDS = st.text("abc 1e-:#'\"\\é", max_size=6)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**18), 10**18)
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@given(VALUES)
def test_json_is_read_as_json_reads_it(value):
    assert parse(json.dumps(value, ensure_ascii=False), "")[0] == value


@given(st.text("name: []{},-&*!|>'\"\n\t#1e.?%\x07", max_size=30))
def test_any_text_is_read_or_refused_in_one_line(text):
    try:
        _, lines = parse(text, "a.yaml")
    except InputError as error:
        assert str(error).startswith("a.yaml") and "\n" not in str(error)
    else:
        assert all(1 <= line <= text.count("\n") + 2 for line in lines.values())
