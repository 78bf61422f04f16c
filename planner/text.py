"""Users' text, made safe to show."""

_VISIBLE = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160), 0x2028, 0x2029)}
_VISIBLE |= {code: f"\\u{code:04x}" for code in (*range(0x202A, 0x202F), *range(0x2066, 0x206A))}


def visible(text: str) -> str:
    """Spell out control and direction characters, which a terminal would obey instead of showing."""
    return text.translate(_VISIBLE)


def counted(number: int, noun: str) -> str:
    """`counted(1200, "order")` is "1,200 orders"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
