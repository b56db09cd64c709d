"""A whole module: constants, the formula's code, the public functions, and then the support."""

from __future__ import annotations

from ..plan.planner import Plan
from .array_code import ArrayEmitter
from .linker import link
from .loop_code import LoopEmitter
from .tables import requirements_source

TEMPLATE = '''\
"""A monitor for the STL* formula in FORMULA, written by stlc for the {backend} back end.

A trace is indexed by name and gives 1-D arrays. Time is its "time" entry, or time=stamps, or
dt=step. Bad input raises TraceError, which is a ValueError.
"""

from __future__ import annotations

{imports}

__all__ = [
{exported}
]

{constants}


# ---- The formula ---------------------------------------------------------------------------------


{code}


# ---- Run-time support ----------------------------------------------------------------------------


{support}


# ---- Start ---------------------------------------------------------------------------------------

WHOLE, REQUIREMENTS = requirements()
'''
FUNCTION = '''\
def {name}({argument}, *, time: Time = None, dt: float | None = None) -> {result}:
    """{summary}"""
    return WHOLE.{name}({passed}, time=time, dt=dt)'''
BOUNDS = '''\
def bounds(
    trace: TraceLike,
    *,
    time: Time = None,
    dt: float | None = None,
    tolerance: float | None = None,
    max_rate: Rates | None = None,
) -> Bounds:
    """The least and the greatest that the robustness can be."""
    return WHOLE.bounds(trace, time=time, dt=dt, tolerance=tolerance, max_rate=max_rate)'''
FUNCTIONS = {
    "robustness": ("trace: TraceLike", "float", "How robustly the trace satisfies the formula."),
    "satisfied": ("trace: TraceLike", "bool", "Whether the trace satisfies the formula."),
    "signal": ("trace: TraceLike", "Floats", "The robustness at each leading sample that has one."),
    "batch": ("traces: Traces", "Floats", "The robustness of each of many traces."),
}
EMITTERS = {"numpy": ArrayEmitter, "numba": LoopEmitter}
LIBRARIES = {"numpy": "NumPy", "numba": "Numba"}


def formula_source(plan: Plan) -> str:
    """`evaluate` and `requirements`. They use only the names in their back end's prelude."""
    emitter = EMITTERS[plan.backend](plan)
    return f"{emitter.source()}\n\n\n{requirements_source(emitter)}"


def module_source(plan: Plan) -> str:
    functions = [
        FUNCTION.format(
            name=name, argument=argument, passed=argument.split(":")[0], result=result, summary=text
        )
        for name, (argument, result, text) in FUNCTIONS.items()
    ]
    code = "\n\n\n".join([formula_source(plan), *functions, BOUNDS])
    linked, formula = link(code, plan.backend), plan.whole.formula
    constants = {
        "FORMULA": ascii(str(formula)),
        "VARIABLES": ascii(tuple(sorted(formula.variables))),
        "HORIZON": repr(formula.horizon),
        "SCALE": repr(plan.scale),
        "END": repr(plan.end),
        "BETWEEN": repr(plan.between),
    }
    exported = [*constants, "REQUIREMENTS", "TraceError", *sorted([*FUNCTIONS, "bounds"])]
    return TEMPLATE.format(
        backend=LIBRARIES[plan.backend],
        imports=linked.imports,
        exported="\n".join(f"    {name!r}," for name in exported),
        constants="\n".join(f"{name} = {value}" for name, value in constants.items()),
        code=code,
        support=linked.definitions,
    )
