"""Names are other people's text: keep terminals and spreadsheets from acting on them."""

import re

# C0 and C1 controls, bidirectional controls, line and paragraph separators, and lone surrogates
# (which no output encoding can write). Joiners stay, since emoji and Persian need them.
_ACTIVE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
# Importers can trim a cell before they look at it, so leading white space is no shelter.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def plural(noun: str) -> str:
    """By the regular rules of English. A noun such as "films" is taken to be plural already."""
    if re.search("[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    if noun.endswith(("ss", "us", "sh", "ch", "x")):
        return noun + "es"
    return noun if noun.endswith("s") else noun + "s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def terminal_safe(text: str) -> str:
    """Spell out, as Python escapes, the characters that move the cursor or reorder a line.

    Rich markup is left alone: wrap the result in `rich.text.Text`.
    """
    return _ACTIVE.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that would pass for guarded gets one too, so that `unguarded` can tell the two apart.
    """
    return "'" + text if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """The text that `spreadsheet_safe` made this cell from."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def spelt_out(text: str) -> str:
    """With an escape, as TOML and Python read it, for each character that does not print."""

    def escaped(character: str) -> str:
        code = ord(character)
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else escaped(each) for each in text)
