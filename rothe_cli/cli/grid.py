"""`rothe grid`."""

from rothe_cli.cli.stepping import stepping_command

command = stepping_command(
    "grid",
    "grid",
    """Propagate the run file CONFIG on its [grid], by split-step Fourier.

    It uses every core of one machine. Ctrl-C, SIGTERM and SIGUSR1 stop it after the current step,
    ready for --resume.
    """,
)
