"""The errors that the application raises on purpose."""


class InputError(Exception):
    """Bad input or environment. The text is one line that names the cause; the exit status is 2."""
