"""The package's folders are layers, and its modules import each other without circles."""

import ast
import graphlib

from tests.graphs import ROOT

LAYERS = ["cli", "api", "report", "io", "methods", "intake", "graph", "engines", "storage", "core"]
PACKAGE = ROOT / "commdet_spark"
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")
}


def statements(node, types_too):
    yield node
    for child in ast.iter_child_nodes(node):
        if types_too or not (
            isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        ):
            yield from statements(child, types_too)


def imported(file, types_too=True):
    """The package's modules that the file imports, inside functions too."""
    for node in statements(ast.parse(file.read_text()), types_too):
        if isinstance(node, ast.Import):
            yield from FILES.keys() & {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from FILES.keys() & {
                node.module,
                *(f"{node.module}.{a.name}" for a in node.names),
            }


def test_every_module_is_in_a_layer():
    found = {file.relative_to(PACKAGE).parts[0] for file in FILES.values()}
    assert found == {*LAYERS, "__init__.py", "__main__.py"}


def test_imports_point_down():
    upward = [
        (module, name)
        for depth, layer in enumerate(LAYERS)
        for module, file in FILES.items()
        if module.split(".")[1] == layer
        for name in imported(file)
        if name.split(".")[1] not in LAYERS[depth:]
    ]
    assert upward == []


def test_imports_form_no_circle():
    needs = {module: set(imported(file, types_too=False)) for module, file in FILES.items()}
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(FILES)


def test_no_method_knows_the_kinds_that_stay_in_the_partitions():
    words = "ShardedGraph", "ShardedVector", "ShardedIds", "shared_nodes"
    methods = (file for module, file in FILES.items() if module.split(".")[1] == "methods")
    assert [file for file in methods if any(word in file.read_text() for word in words)] == []


def test_every_module_says_what_it_is_for():
    silent = [
        name for name, file in FILES.items() if not ast.get_docstring(ast.parse(file.read_text()))
    ]
    assert silent == ["commdet_spark.__main__"]
