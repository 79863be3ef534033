"""Readable stand-ins for the characters that a console's encoding lacks."""

import re
import unicodedata

_SYMBOLS = {
    **{"≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "∞": "inf", "√": "sqrt"},
    **{"−": "-", "–": "-", "—": "--", "×": "x", "·": "*", "‖": "||", "½": "1/2", "°": "deg"},
    **{"→": "->", "←": "<-", "‘": "'", "’": "'", "“": '"', "”": '"', "µ": "u"},
    **{"λ": "lambda", "Λ": "Lambda", "ß": "ss"},
}
# An exponent is spelt as a whole: cp1252 has the ¹ of ⁻¹, but not its minus.
_PIECE = re.compile(r"(?P<exponent>[⁰¹²³⁴-⁹⁺⁻ᵀᵏˣ]+)|[^\x00-\x7f]")


def spelt_for(encoding: str | None, text: str) -> str:
    """Return the text with ≥ as >=, τ as tau, m⁴ as m^4 and so on, wherever `encoding` needs it."""

    def fitting(found: re.Match[str]) -> str:
        try:
            found[0].encode(encoding or "utf-8")
        except UnicodeEncodeError:
            return ("^" if found["exponent"] else "") + "".join(map(_in_ascii, found[0]))
        return found[0]

    return _PIECE.sub(fitting, text)


def _in_ascii(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character
    if unicodedata.combining(character):
        return ""
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_in_ascii, parts))
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    # Unlike "?", an escape keeps two names in another script apart.
    return character.encode("ascii", "backslashreplace").decode()
