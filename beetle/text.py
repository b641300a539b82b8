"""Users' text on its way to a terminal, a comment or a caption."""


def printable(text: str) -> str:
    """Without the characters that a terminal would act on, or that would end a line."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
