"""The results of the method's authors, for comparison."""

# The spectrum errors of their autocorrelations against converged grids, by dimension and N.
SPECTRUM_ERRORS = {
    2: {5: 0.286, 10: 0.112, 20: 0.035, 30: 0.031, 40: 0.030},
    3: {5: 0.412, 10: 0.237, 20: 0.108, 30: 0.084, 40: 0.081},
    4: {5: 0.205, 10: 0.197, 20: 0.118, 30: 0.101, 40: 0.091},
}
SPECTRUM_SOURCE = "github.com/schraderSimon/Rothe-Henon_Heiles, commit dddd661"

# The paper's table of 2D fidelities with the grid at t = 100, by N.
GRID_FIDELITIES = {10: 0.178, 20: 0.803, 30: 0.916, 40: 0.925}
PAPER = "doi:10.1063/5.0247732"


def quoted(values: dict[int, float], size: int) -> str:
    return f"{values[size]:.3f}" if size in values else "-"
