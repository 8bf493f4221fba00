"""The two ways a command fails. Their messages are for users, one cause to a line."""


class InputError(Exception):
    """A file or an argument is wrong. The message names the file, the place and the cause."""


class RunError(Exception):
    """The input was good, but the work could not be done."""
