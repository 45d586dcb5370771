"""The estimators' parameters, read from their source.

Importing an estimator loads scikit-learn and numba, which would make `--help` take seconds.
"""

import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import signbnp

_MODULES = {"SIGNClassifier": "classifier.py", "SIGNMixture": "mixture.py"}


class Parameter(NamedTuple):
    annotation: str
    default: str
    help: str


@cache
def parameters_of(estimator: str) -> dict[str, Parameter]:
    source = Path(signbnp.__file__).with_name("estimators") / _MODULES[estimator]
    tree = ast.parse(source.read_text(encoding="utf-8"))
    definition = next(node for node in tree.body if isinstance(node, ast.ClassDef) and node.name == estimator)
    signature = next(
        node.args for node in definition.body if isinstance(node, ast.FunctionDef) and node.name == "__init__"
    )
    helps = dict(re.findall(r"^(\w+) : (.*(?:\n +.*)*)", ast.get_docstring(definition) or "", re.MULTILINE))
    return {
        argument.arg: Parameter(
            ast.unparse(argument.annotation), ast.unparse(default).strip("'"), helps.get(argument.arg, "")
        )
        for argument, default in zip(signature.kwonlyargs, signature.kw_defaults, strict=True)
        if argument.annotation and default
    }
