"""What a caller can rely on, in a form that JSON keeps. Releases run this too, in record.py."""

import inspect

import commdet_spark as cs

_REQUIRED = {
    "recommend": ["--model", "m"],
    "evaluate": ["--communities", "c"],
    "cesna": ["--attributes", "a"],
}


def with_flag(job, reads_graph, flag, value):
    """The shortest command that has this flag."""
    places = {"report": ["RUN"], "inspect": ["IN"]}.get(job, [*["IN"] * reads_graph, "-o", "OUT"])
    required = _REQUIRED.get(job, [])
    if job == "local" and not flag.startswith("--from"):
        required = ["--from", "1"]
    return [*job.split(), *places, *required, flag, *([] if value is True else [str(value)])]


def public(test):
    return {name: getattr(cs, name) for name in cs.__all__ if test(getattr(cs, name))}


def signatures():
    """Of the functions, and of the classes' methods."""
    methods = {
        f"{owner}.{name}": method
        for owner, kind in public(inspect.isclass).items()
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    }
    functions = public(inspect.isfunction) | methods
    return {name: inspect.signature(function) for name, function in functions.items()}


def defaults(signature):
    parameters = signature.parameters.values()
    return {p.name: repr(p.default) for p in parameters if p.default is not p.empty}


def lineage(kind):
    """The class's public bases, and the attributes that it declares."""
    declared = {name for base in kind.__mro__ for name in vars(base).get("__annotations__", {})}
    return {
        "bases": [base.__name__ for base in kind.__mro__ if base.__name__ in cs.__all__],
        "attributes": sorted(name for name in declared if not name.startswith("_")),
    }


def described(value):
    """What a function returned."""
    if isinstance(value, cs.Result):
        tables = {name: described(getattr(value, name)) for name in value.tables}
        return {"tables": tables, "summary": value.summary}
    if isinstance(value, float):
        return value
    columns = value.dtypes if isinstance(value.dtypes, list) else value.dtypes.items()
    return [[name, str(kind)] for name, kind in columns]
