"""A Python function as a model."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence

from stlc.errors import Error
from stlc.logic.inputs import TraceLike
from stlc.models.protocol import SimulationError


class FunctionModel:
    """The function gets the parameters as keywords if it takes them so, and else as one dict."""

    def __init__(
        self, function: Callable[..., TraceLike], names: Sequence[str], fixed: Mapping[str, object]
    ) -> None:
        self.function, self.names, self.fixed = function, names, dict(fixed)
        inner = getattr(function, "func", function)
        self.identity = getattr(inner, "__qualname__", type(inner).__qualname__)
        parameters = dict.fromkeys([*names, *fixed])
        self.by_keyword = _accepts(function, **parameters)
        if not self.by_keyword and not _takes_one_dict(function, parameters):
            raise Error(
                f"the model {self.identity}{inspect.signature(function)} must take "
                f"{', '.join(parameters)} as keywords, or one dict of them"
            )

    def simulate(self, point: Sequence[float]) -> TraceLike:
        parameters = {**self.fixed, **dict(zip(self.names, point, strict=True))}
        try:
            return self.function(**parameters) if self.by_keyword else self.function(parameters)
        except Exception as error:
            raise SimulationError(f"{type(error).__name__}: {error}") from None


def _takes_one_dict(function: Callable[..., TraceLike], parameters: dict[str, object]) -> bool:
    """Not if it looks meant for keywords, or a misspelt name would land in its first parameter."""
    if not _accepts(function, parameters) or _accepts(function):
        return False
    return not parameters.keys() & list(inspect.signature(function).parameters)


def _accepts(function: Callable[..., TraceLike], /, *arguments: object, **keywords: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # some compiled functions have no signature
        return True
    return True
