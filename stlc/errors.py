"""The errors that stlc raises for bad input."""


class Error(ValueError):
    """The input cannot be judged; the message names the cause."""


class FormulaError(Error):
    """A formula or a specification is at fault."""


class TraceError(Error):
    """A trace is at fault."""


class TooShortError(TraceError):
    """A trace ends before the formula has a value at its first sample."""


class UndecidedError(TraceError):
    """The bounds on a robustness lie on both sides of zero, so there is no verdict."""
