"""The failures that users are told about in words rather than by a traceback."""

WHAT_TO_TRY = "Try a smaller dt, a [mask] if the wave packet escapes, or another seed or size."


class RotheError(Exception):
    """A failure whose message names the cause and, where there is one, a remedy."""

    exit_status = 1


class InputError(RotheError):
    """A run file, option or data file is wrong."""

    exit_status = 2


class ComputationError(RotheError):
    """The computation cannot go on. What was stored before it is still good."""
