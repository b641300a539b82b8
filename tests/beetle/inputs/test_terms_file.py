"""Files of terms: how they are found, and what is refused before take-off."""

import casadi as ca
import numpy as np
import pytest

from beetle import InputError, Pose, Reference, Trajectory, load_robot, load_tuning
from beetle.flight.preparation import prepare
from beetle.inputs.terms.loading import load_terms

HEAD = "import math\nimport casadi as ca\ndef terms(problem):\n    "


def with_terms(write, line):
    return prepare("hover", set={"tuning.nmpc.terms": write("mine.py", HEAD + line)})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("problem.cost(problem.position", "never closed"),
        ("problem.cost(problem.place)", "no attribute 'place'"),
        ("problem.cost(problem.position - problem.servo)", "imension mismatch"),
        ("problem.cost(math.sin(problem.position[0]))", "not finite"),
        ("problem.cost(math.sin(problem.position[0]) * problem.rate)", "not finite"),
        ("problem.constraint(problem.rate, min=2, max=[3, 1, 3])", "min is above its max"),
        ("problem.cost(problem.rate, weight=[1, 2])", "one for each row"),
        ("problem.cost(problem.rate, weight=problem.parameter('k', 1))", "weight must be"),
        ("problem.cost(1 if problem.position[0] > 0 else 2)", "truth value"),
        ("problem.cost(problem.position * ca.SX.sym('k'))", "the symbol k is unknown"),
        ("problem.cost(problem.parameter('k', 1))", "depends on no state"),
        ("problem.cost(problem.position, weight=-1)", "weight must be"),
        ("problem.constraint(problem.position)", "needs a min or a max"),
        ("problem.constraint(ca.repmat(problem.position, 34), min=0)", "100 rows"),
        ("problem.parameter('k', 1); problem.parameter('k', 2)", "a name of its own"),
        ("problem.residual(force=problem.servo)", "three numbers"),
    ],
)
def test_a_bad_term_is_refused_with_its_line(write, line, cause):
    with pytest.raises(InputError, match=rf"(?s)mine\.py:4: .*{cause}"):
        with_terms(write, line)


def test_a_file_without_terms_or_a_missing_one_is_named(write):
    with pytest.raises(InputError, match=r"empty\.py: has no function `terms"):
        prepare("hover", set={"tuning.nmpc.terms": write("empty.py", "x = 1")})
    with pytest.raises(InputError, match=r"t\.yaml:2: nmpc\.terms: no file .*or obstacles"):
        load_tuning(write("t.yaml", "base: default\nnmpc: {terms: gone.py}"))


@pytest.mark.parametrize("line", ["return ca.sumsqr(problem.rate)", "yield problem.cost(1)"])
def test_a_file_that_adds_nothing_is_refused(write, line):
    with pytest.raises(InputError, match=r"mine\.py: `terms` adds nothing"):
        with_terms(write, line)


def test_weights_bounds_and_parameters_may_be_arrays(write):
    lines = (
        "problem.cost(problem.parameter('m', [[1, 2, 3], [4, 5, 6]]) @ problem.position, [4, 9])",
        "problem.constraint(problem.position, [0, -ca.inf, 1], [ca.inf, ca.inf, 5],"
        " weight=[7, 8, 9])",
    )
    terms = load_terms([str(write("mine.py", HEAD + "; ".join(lines)))], load_robot())
    body = np.r_[1, 0, 2, np.zeros(10)]
    function = ca.Function.deserialize(terms.function)
    costs, soft, *_ = function(body, 0, 0, 0, terms.defaults["m"], 1, 1, 1)
    assert costs.elements() == [2 * 7, 3 * 16]
    assert soft.elements() == [1, 1, 3] and terms.soft_weights == (7, 9, 9)


def test_a_scripts_first_parameters_are_checked_before_take_off():
    def script(flight):
        yield Reference(Trajectory.hold(Pose((0, 0, 1))), parameters={"obstacle_5": 1})

    with pytest.raises(InputError, match="no parameter 'obstacle_5'"):
        prepare(script, set={"tuning.nmpc.terms": "obstacles"})


def test_a_file_is_found_beside_the_tuning_that_names_it(tmp_path, write):
    (tmp_path / "lab").mkdir()
    terms = write("lab/mine.py", HEAD + "pass")
    write("lab/base.yaml", "base: default\nnmpc: {terms: [mine.py, Obstacles]}")
    tuning = load_tuning(write("top.yaml", "base: lab/base.yaml"))
    assert tuning.nmpc.terms == (str((tmp_path / terms).resolve()), "obstacles")
    assert load_tuning(write("none.yaml", "base: top.yaml\nnmpc: {terms: null}")).nmpc.terms == ()


def test_the_compiled_function_follows_the_expressions_and_not_the_text(write):
    def function(line):
        return load_terms([str(write("mine.py", HEAD + line))], load_robot()).function

    assert function("problem.cost(problem.rate, 2)") == function("problem.cost(problem.rate, 2.0)")
    assert function("problem.cost(problem.rate, 2)") != function("problem.cost(problem.rate, 3)")


def test_a_references_parameters_are_copied_and_must_be_finite():
    still, given = Trajectory.hold(Pose((0, 0, 1))), {"k": [1, 2]}
    reference = Reference(still, parameters=given)
    given["k"][0] = 5
    assert reference.parameters == {"k": (1.0, 2.0)}
    with pytest.raises(ValueError, match="'k' must be finite"):
        Reference(still, parameters={"k": float("nan")})
