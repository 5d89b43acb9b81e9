"""Users' text, made safe to show."""


def printable(text: object) -> str:
    """Text on one line, with control characters spelled out: a terminal would act on them, and XML cannot hold them."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))
