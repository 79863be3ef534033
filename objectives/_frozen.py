"""A dict that refuses changes, for results that a study hands out more than once."""

from typing import Any, NoReturn, TypeVar

Value = TypeVar("Value")


class FrozenDict(dict[str, Value]):
    """Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Change a copy: dict(…).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Value]]]:
        return FrozenDict, (dict(self),)
