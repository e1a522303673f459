"""Tabulate the fidelity with the grid at the last time."""

import published
from page import median_and_range, publish, table
from study import arguments, final_fidelity, studies

from rothe_cli import load

args = arguments(__doc__)
(study,) = studies(args.inputs)
grid = load(args.inputs[0])
rows = [
    [
        n,
        median_and_range([final_fidelity(run, grid) for run in runs], 3),
        published.quoted(published.GRID_FIDELITIES, n),
    ]
    for n, runs in study.by_size.items()
]
publish(
    args,
    table(["N", f"Fidelity with the grid at t = {study.end:g}", "The paper's, at t = 100"], rows),
    f"Median and range over the same seeds. The last column is from {published.PAPER}.",
)
