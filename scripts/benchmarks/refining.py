"""`rothe refine` on Henon-Heiles: steered by a tolerance, tuned by hand, and its peers."""

import itertools
import os
import subprocess
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.commands import REPOSITORY, ROTHE, Cost, measure, run_file
from rothe_cli.analysis.signals import read_signal
from rothe_cli.analysis.spectrum import compare
from rothe_cli.storage.refined import RefinedRun

DIMENSIONS, FIRST_SEED = (2, 3, 4, 6, 10), 401
RELEASE = "4149914"  # the last whose settings were all tuned by hand
_COUPLING, _ROTATION = 0.111803, 5
# The peer's points, box, and its absorber's start and strength, for the rotated problem.
_ITS_BOX, _TUNED_BOX = "(28, -8.2, 8.2, 5.6, 0.3)", "(16, -6, 6, 4.0, 0.4)"


def refine(options: Namespace) -> Iterator[str]:
    """CPU time to a given accuracy, everything counted: the median seed, and the worst error"""
    with _one_core():
        _warm_up(options)
        if not (released := _released(options)):
            yield f"SKIPPED release {RELEASE}: this is no clone that has it"
        yield from _heading(
            *("D", "Tolerance", "Worst error", "Estimates", "K", "CPU time", "Memory"),
            *("Tuned, in the release", "Steered / release", "Tuned, today", "Release / today"),
        )
        for d in options.dimensions:
            yield _line(_row(options, d, released))


def peers(options: Namespace) -> Iterator[str]:
    """a grid and a tensor train on the same problems, and on the 6D one with every mode coupled"""
    with _one_core():
        _warm_up(options)
        if absence := _peer_absence(options):
            yield f"SKIPPED the tensor train: {absence}"
        yield from _heading("Problem", "Method", "CPU time, error")
        for d in (2, 3):
            path = options.folder / "grid.h5"
            cost = measure(*ROTHE, "grid", run_file(d), "-o", path, "--overwrite")
            yield _line([f"{d}D", "`rothe grid`", _time_and_error([cost], [path], options, d)])
        (rotated := options.folder / "rotated.toml").write_text(rotated_text())
        for name, d, config, tolerances, bonds in (
            ("6D, rotated", 6, rotated, [0.01], [16, 24, 32, 48]),
            ("10D", 10, _config("steered", 10), [], [12]),
            ("6D", 6, _config("steered", 6), [0.003], [12, 16]),
        ):
            for tolerance in tolerances:
                most = None if config == rotated else 2  # each takes minutes
                found = _seeds(options, config, f"refine.tolerance={tolerance}", most=most)
                method = f"`rothe refine` to {tolerance}"
                yield _line([name, method, _time_and_error(*found, options, d)])
            for bond in [] if absence else bonds:
                found = _tensor_train(options, d, bond, is_rotated=config == rotated)
                yield _line([name, f"bond {bond}", _time_and_error(*found, options, d)])


def rotated_text(d: int = 6) -> str:
    """The run file in coordinates y, with x = Q y for a random rotation Q."""
    turn = np.linalg.qr(np.random.default_rng(_ROTATION).normal(size=(d, d)))[0]
    cubic, constants = np.zeros((d, d, d)), Counter()
    for i in range(1, d):
        cubic[i - 1, i - 1, i], cubic[i, i, i] = _COUPLING, -_COUPLING / 3
    cubic = np.einsum("abc,ai,bj,ck->ijk", cubic, turn, turn, turn)
    for axes in itertools.product(range(d), repeat=3):
        constants[tuple(sorted(axes))] += cubic[axes]
    terms = [f"y{i}^2/2" for i in range(d)]
    terms += [f"({value:.15g})*y{i}*y{j}*y{k}" for (i, j, k), value in constants.items()]
    return (
        f"[system]\ncoordinates = {[f'y{i}' for i in range(d)]}\n"
        f'potential = "{" + ".join(terms)}"\n'
        f"[initial]\nposition = {(2 * turn[:2].sum(axis=0)).tolist()}\n"
        "[propagation]\nt_final = 30.0\n[mask]\n"
    )


@contextmanager
def _one_core() -> Iterator[None]:
    """Idle threads would count as CPU time."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    os.sched_setaffinity(0, {min(cores := os.sched_getaffinity(0))})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _warm_up(options: Namespace, source: Path = REPOSITORY) -> None:
    for d in (3, 6):
        _refined(options, _config("refine", d), 0, "refine.size=50", source=source)


def _released(options: Namespace) -> Path | None:
    archive = subprocess.run(["git", "-C", REPOSITORY, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        return None
    (source := options.folder / "released").mkdir()
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    _warm_up(options, source)
    return source


def _heading(*columns: str) -> Iterator[str]:
    yield from ("", _line(columns), _line(["---"] * len(columns)))


def _line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _config(kind: str, d: int) -> Path:
    return REPOSITORY / "configs" / kind / run_file(d).name


def _row(options: Namespace, d: int, released: Path | None) -> list[object]:
    costs, paths = _seeds(options, _config("steered", d))
    results, seconds = [RefinedRun(path) for path in paths], _median(costs)
    estimates, sizes = [x.error_estimate for x in results], [x.size[0] for x in results]
    cells = [
        *(d, results[0].tolerance, _worst_error(paths, options, d)),
        *(f"{min(estimates):.2g} to {max(estimates):.2g}", f"{min(sizes)} to {max(sizes)}"),
        f"{seconds:.1f} s (at most {max(cost.cpu_seconds for cost in costs):.0f})",
        f"{max(cost.megabytes for cost in costs) / 1024:.1f} GB",
    ]
    tuned, times = [], []
    for source in filter(None, (released, REPOSITORY)):
        cost, path = _refined(options, _config("refine", d), 0, source=source)
        tuned.append(_time_and_error([cost], [path], options, d))
        times.append(cost.cpu_seconds)
    if not released:
        return [*cells, "-", "-", tuned[0], "-"]
    return [*cells, tuned[0], f"{seconds / times[0]:.2f}", tuned[1], f"{times[0] / times[1]:.2f}"]


def _seeds(
    options: Namespace, config: Path, *overrides: str, most: int | None = None
) -> tuple[list[Cost], list[Path]]:
    seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)[:most]
    found = [_refined(options, config, seed, *overrides) for seed in seeds]
    return [cost for cost, _ in found], [path for _, path in found]


def _refined(
    options: Namespace, config: Path, seed: int, *overrides: str, source: Path = REPOSITORY
) -> tuple[Cost, Path]:
    for earlier in options.folder.glob("first*.h5"):
        earlier.unlink()
    result = options.folder / f"refined_{seed}.h5"
    result.unlink(missing_ok=True)
    settings = [f"basis.seed={seed}", f"output.file={options.folder / 'first.h5'}", *overrides]
    words = [word for setting in settings for word in ("--set", setting)]
    only_there = {"PYTHONPATH": str(source), "PYTHONSAFEPATH": "1"}
    return measure(*ROTHE, "refine", config, *words, "-o", result, **only_there), result


def _median(costs: Sequence[Cost]) -> float:
    return median(cost.cpu_seconds for cost in costs)


def _worst_error(paths: Sequence[Path], options: Namespace, d: int) -> str:
    reference = options.shared / "reference" / f"henon_heiles_{d}d.txt"
    if not reference.exists():
        reference = REPOSITORY / "data" / f"henon_heiles_{d}d_grid.txt"
    if not reference.exists():
        return "no reference"
    return f"{max(compare(read_signal(path), read_signal(reference)).error for path in paths):.2g}"


def _time_and_error(
    costs: Sequence[Cost], paths: Sequence[Path], options: Namespace, d: int
) -> str:
    return f"{_median(costs):.1f} s, {_worst_error(paths, options, d)}"


def _tensor_train(
    options: Namespace, d: int, bond: int, is_rotated: bool
) -> tuple[list[Cost], list[Path]]:
    script, path = options.folder / "tensor_train.py", options.folder / "peer.txt"
    script.write_text(_script(options).read_text().replace(_ITS_BOX, _TUNED_BOX, is_rotated))
    words = ["--D", d, "--bond", bond, "--out", path, *["--rotate", _ROTATION] * is_rotated]
    return [measure(options.peer, script, *words)], [path]


def _script(options: Namespace) -> Path:
    return options.shared / "baseline" / "tensor_train.py"


def _peer_absence(options: Namespace) -> str | None:
    if not (script := _script(options)).exists():
        return f"{script} is absent"
    if not options.peer:
        return "give --peer or ROTHE_PEER, a Python that has renormalizer 0.0.11"
    try:
        subprocess.run([options.peer, "-B", script, "--help"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return f"{options.peer} cannot import renormalizer"
    return None
