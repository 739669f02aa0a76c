"""Errors and warnings are data, and the package never reads their text."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import opshift
import pytest
from opshift import GraphModel, GridModel, InputError, MarkovModel, OpshiftWarning, noise
from opshift._errors import WARNINGS
from opshift.quantities import Resistance

ROOT = Path(__file__).parents[2]
LAW = noise.Gamma(0.2)
TEXT_METHODS = {
    *("startswith", "endswith", "replace", "find", "index", "count", "partition", "rpartition"),
    *("split", "removeprefix", "removesuffix"),
}
PATTERN_METHODS = {"match", "fullmatch", "search", "sub", "subn", "findall", "finditer", "split"}
USUAL_NAMES = {"error", "warning", "message", "cause"}
TEXT_ATTRIBUTES = {"message", "_message", "words"}


def refusal(build):
    with pytest.raises(InputError) as caught:
        build()
    return caught.value


def data(found):
    return type(found), str(found), found.code, found.argument, found.nodes, found.remedies


def test_a_disconnected_graph_lists_every_node_by_its_label():
    edges = [("in", "out"), *((f"n{k}", f"n{k + 1}") for k in range(7))]
    error = refusal(lambda: GraphModel(edges, noise=LAW, ground="in"))
    assert error.code == "disconnected" and "floating" in error.remedies
    assert error.nodes == tuple(f"n{k}" for k in range(8))
    assert data(pickle.loads(pickle.dumps(error))) == data(error)


def test_a_grid_lists_cells():
    field = np.ones((3, 5))
    field[:, 3] = 0
    error = refusal(lambda: GridModel.from_cells(field, noise=LAW, no_flow=[0, (1, "high")]))
    assert set(error.nodes) == {(i, j) for i in range(3) for j in (3, 4)}


def test_labels_that_look_like_the_cores_words_stay_as_they_are():
    edges = [("node 1", "at unknown 0"), ("node 0", "such as 1,")]
    model = GraphModel(edges, noise=LAW, floating=True)
    with pytest.warns(opshift.UnjoinedWarning, match="joins node 1 and node 0,") as caught:
        opshift.estimate(model, quantities=[Resistance("node 1", "node 0")], samples=0)
    warning = caught[0].message
    assert (warning.code, warning.nodes) == ("unjoined", ("node 1", "node 0"))
    assert data(pickle.loads(pickle.dumps(warning))) == data(warning)


def test_a_chain_names_its_states_and_the_way_out():
    steps = [("a", "b"), ("b", "a"), ("b", "c")]
    error = refusal(lambda: MarkovModel.from_edges(steps, discount=0.9).matrix())
    assert (error.code, error.nodes) == ("empty_row", ("c",))
    assert error.remedies == ("ground", "largest_set")
    with pytest.warns(opshift.DroppedDataWarning) as caught:
        MarkovModel.from_edges(steps, discount=0.9, largest_set=True)
    assert caught[0].message.nodes == ("c",)


@pytest.mark.parametrize(
    "name, build",
    [
        ("weights", lambda: GraphModel([(0, 1)], [-1], noise=LAW, ground=0)),
        ("ground", lambda: GraphModel([(0, 1)], noise=LAW, ground=5)),
        ("ground", lambda: GraphModel([(0, 1)], noise=LAW, ground=[0, 1])),
        ("anisotropy", lambda: GridModel(3, noise=LAW, anisotropy=-1)),
        ("discount", lambda: MarkovModel([[1, 1], [1, 1]], discount=2)),
        ("adjacency", lambda: GraphModel.from_adjacency([[0, 1], [2, 0]], noise=LAW)),
    ],
)
def test_the_argument_is_named(name, build):
    assert refusal(build).argument == name


def test_a_file_names_the_option_that_settles_it(tmp_path):
    path = tmp_path / "{header} (--encoding).csv"
    path.write_text("1,05\n2,50\n")
    assert refusal(lambda: opshift.io.read_array(path)).remedies == ("delimiter", "decimal")


def test_an_error_of_only_words_has_no_data():
    error = pickle.loads(pickle.dumps(InputError("words")))
    assert data(error) == (InputError, "words", "input", None, (), ())


def test_unpickling_a_model_does_not_warn_again():
    with pytest.warns(opshift.CountsWarning, match="probabilities"):
        chain = MarkovModel([[0.3, 0.7], [0.6, 0.4]], discount=0.9)
    assert pickle.loads(pickle.dumps(chain)).size == 2  # a warning would fail the test


def test_every_kind_of_warning_has_a_public_class():
    source = (ROOT / "cpp/src/runtime/diagnostic.cpp").read_text("utf-8")
    kinds = re.findall(r'case Warning::Kind::\w+:\s+return "(\w+)"', source)
    assert len(kinds) >= 12 and set(kinds) <= WARNINGS.keys()
    for kind in OpshiftWarning.__subclasses__():
        assert kind.__name__ in opshift.__all__
        assert f"`{kind.__name__}`" in (ROOT / "docs/errors.md").read_text("utf-8")


def holds_text(node, names):
    """Whether an expression is the text of an error or a warning."""
    match node:
        case ast.Call(func=ast.Name(id="str" | "repr"), args=[ast.Name(id=name)]):
            return name in names | USUAL_NAMES
        case ast.Call(func=ast.Name(id="str" | "repr"), args=[inner]):
            return holds_text(inner, names)
        case ast.Call(func=ast.Attribute(value=inner, attr="lower" | "strip" | "replace")):
            return holds_text(inner, names)
        case ast.Subscript(value=ast.Attribute(value=ast.Name(id=name), attr="args")):
            return name in names | USUAL_NAMES
        case ast.JoinedStr(values=values):
            return any(getattr(getattr(part, "value", 0), "id", 0) in names for part in values)
        case ast.Name(id=name):
            return name in names | {"message"}
    return isinstance(node, ast.Attribute) and node.attr in TEXT_ATTRIBUTES


def faults(source):
    """The lines that search a message, flatten its data, or give a warning of no kind."""
    tree = ast.parse(source)
    names = {node.name for node in ast.walk(tree) if isinstance(node, ast.ExceptHandler)} - {None}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and holds_text(node.value, names):
            names |= {target.id for target in node.targets if isinstance(target, ast.Name)}
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Attribute(attr="filterwarnings"), args=[_, _, *_]):
                yield node.lineno
            case ast.Call(func=ast.Attribute(value=owner, attr=method), args=given):
                searched = [owner] * (method in TEXT_METHODS) + given * (method in PATTERN_METHODS)
                bare = getattr(owner, "id", "") == "OpshiftWarning" and method == "_give"
                if bare or any(holds_text(part, names) for part in searched):
                    yield node.lineno
            case ast.Compare(ops=[ast.In() | ast.NotIn() | ast.Eq()], comparators=[right]):
                whole = [node.left] * isinstance(node.ops[0], ast.Eq)
                if any(holds_text(part, names) for part in (right, *whole)):
                    yield node.lineno
            case (
                ast.Call(func=ast.Name(id="OpshiftWarning"))
                | ast.Call(func=ast.Name(id="map"), args=[ast.Name(id="OpshiftWarning"), *_])
                | ast.FormattedValue(
                    value=ast.Call(func=ast.Name(id="option" | "advice" | "remedy"))
                )
            ):
                yield node.lineno


@pytest.mark.parametrize(
    "line",
    [
        "str(e).startswith('the')",
        "'header' in str(e)",
        "re.sub('a', 'b', str(e))",
        "_PATTERN.search(e.args[0])",
        "text = str(e); text.replace('a', 'b')",
        "f'{e}'.partition('.')",
        "re.sub('1', '', str(w.message))",
        "warnings.filterwarnings('ignore', 'no path')",
        "warn([OpshiftWarning('a')])",
        "f'set {option(name)}'",
    ],
)
def test_the_search_finds(line):
    assert list(faults(f"try: pass\nexcept InputError as e: {line}"))


def test_no_python_code_reads_a_message_or_gives_a_warning_of_no_kind():
    files = list((ROOT / "python/opshift").rglob("*.py"))
    found = [f"{path.name}:{line}" for path in files for line in faults(path.read_text("utf-8"))]
    assert len(files) > 100 and not found


def test_no_cpp_code_reads_a_message():
    searching = re.compile(
        r"(what\(\)|\bmessage|\bwords)\)?(\.(r?find|substr|compare|replace)\(| [=!]= )"
    )
    files = [*(ROOT / "cpp/src").rglob("*.?pp"), *(ROOT / "src").glob("*.?pp")]
    assert not [path.name for path in files if searching.search(path.read_text("utf-8"))]
