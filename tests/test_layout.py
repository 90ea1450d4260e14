import ast

from tests.graphs import ROOT

LAYERS = ["cli", "api", "report", "io", "methods", "intake", "graph", "engines", "storage", "core"]
PACKAGE = ROOT / "commdet_spark"


def imported(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_module_is_in_a_layer():
    found = {file.relative_to(PACKAGE).parts[0] for file in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__.py", "__main__.py"}


def test_imports_point_down():
    upward = [
        (str(file.relative_to(PACKAGE)), ".".join(name))
        for depth, layer in enumerate(LAYERS)
        for file in (PACKAGE / layer).rglob("*.py")
        for name in imported(file)
        if name[0] == "commdet_spark" and name[1] not in (*LAYERS[depth:], "__version__")
    ]
    assert upward == []
