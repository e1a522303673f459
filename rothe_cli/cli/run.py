"""`rothe run`."""

from rothe_cli.cli.stepping import stepping_command

command = stepping_command(
    "run",
    "gaussian",
    """Propagate the run file CONFIG with Gaussians.

    Under mpirun the ranks share the work. Ctrl-C, SIGTERM and SIGUSR1 stop it after the current
    step, ready for --resume.
    """,
)
