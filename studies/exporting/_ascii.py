"""Text for readers that cannot be trusted with Unicode: C compilers and MAT-file loaders."""

import re

_SPELLINGS = str.maketrans(
    {"²": "^2", "³": "^3", "⁴": "^4", "·": "*", "−": "-", "Δ": "d", "≥": ">=", "≤": "<="}
    | {"°": " deg", "±": "+-"}
)


def spelled(text: str) -> str:
    """Return prose in printable ASCII."""
    return escaped(text.translate(_SPELLINGS))


def escaped(text: str, unwanted: str = r"[^ -~]") -> str:
    """Replace each character that matches by its escape, which a TOML string reads back."""

    def escape(found: re.Match[str]) -> str:
        code = ord(found[0])
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    return re.sub(unwanted, escape, text)
