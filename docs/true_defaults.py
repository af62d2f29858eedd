"""A Griffe extension that makes the API page show each argument's real default."""

import re

import griffe


class TrueDefaults(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        if func.docstring:  # Griffe would take the first of a set of choices for the default
            func.docstring.value = re.sub(
                r"^(\w+ : )\{(.*)\}",
                lambda line: line[1] + line[2].replace(", ", " | "),
                func.docstring.value,
                flags=re.M,
            )
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                parameter.default = repr(griffe.dynamic_import(f"{func.module.path}.{parameter.default.name}"))
