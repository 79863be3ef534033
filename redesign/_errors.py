"""The two failures that callers are expected to handle."""

import difflib
from collections.abc import Iterable, Mapping


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class SolverError(ArithmeticError):
    """A numerical method gave no answer that could be verified."""


def did_you_mean(
    word: str, known: Iterable[str], *, cutoff: float = 0.6, shown: Mapping[str, str] | None = None
) -> str:
    """Return " Did you mean …?" for the nearest known word, spelt as in `shown`, or nothing."""
    nearest = difflib.get_close_matches(word, known, n=1, cutoff=cutoff)
    return f" Did you mean {shown[nearest[0]] if shown else nearest[0]}?" if nearest else ""
