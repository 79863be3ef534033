"""The two failures that callers are expected to handle."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class SolverError(ArithmeticError):
    """A numerical method gave no answer that could be verified."""
