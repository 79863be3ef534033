"""Names that a package imports on first use, so that `--help` and workers start quickly."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module


def lazy_names(package: str, homes: Mapping[str, Sequence[str]]) -> Callable[[str], object]:
    """Return the `__getattr__` of a package whose names live in the modules `homes`."""

    def find(name: str) -> object:
        for module, names in homes.items():
            if module == f"{package}.{name}" and not names:
                return import_module(module)
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
