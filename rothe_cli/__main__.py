"""`python -m rothe_cli`."""

from rothe_cli.cli.main import main

main(prog_name="rothe")
