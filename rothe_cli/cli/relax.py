"""`rothe relax`."""

from rothe_cli.cli.stepping import stepping_command

command = stepping_command(
    "relax",
    "relaxation",
    """Find the ground state of the system in the run file CONFIG.

    Another run can start from the result with [initial] file. Under mpirun the ranks share the
    work.
    """,
)
