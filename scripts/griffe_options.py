"""Give the API reference the keywords and help that the schema of options adds to a function."""

import inspect
import re
from importlib import import_module

import griffe


class SchemaOptions(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if not any(str(decorator.value).startswith("takes(") for decorator in func.decorators):
            return
        function = getattr(import_module(func.module.path), func.name)
        func.docstring.value = inspect.getdoc(function)
        func.parameters = griffe.Parameters(
            *map(_parameter, inspect.signature(function).parameters.values())
        )


def _parameter(parameter: inspect.Parameter) -> griffe.Parameter:
    annotation = re.sub(r"(\w+\.)+(?=\w)", "", inspect.formatannotation(parameter.annotation))
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    kind = griffe.ParameterKind[parameter.kind.name.lower()]
    return griffe.Parameter(parameter.name, annotation=annotation, kind=kind, default=default)
