"""Kill a run with SIGKILL at random moments, resume it, and compare its bits with an unbroken run.

    python scripts/kill_randomly.py --kills 200

Runs are forked from this process once it is warm, so the kills fall on stepping and writing rather
than on imports. Every other run commits each step and grows its file often, to hit those moments.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # threads do not survive a fork

import rothe_cli
from rothe_cli.config.load import Job, job_from_dict
from rothe_cli.simulation import simulate
from rothe_cli.storage import plan, writer
from rothe_cli.storage.stored import StoredRun

TABLES = {
    "system": {"model": "henon-heiles", "dimensions": 2},
    "initial": {"position": 2.0},
    "basis": {"size": 5},
    "propagation": {"dt": 0.02, "t_final": 6.0},
    "mask": {"inner": 3.0, "outer": 8.0},
    "observables": {"x2": "x^2"},
}


def contents(path: Path) -> dict[str, bytes]:
    stored = StoredRun(path)
    return {name: values.tobytes() for name, values in stored.read(stored.columns).items()}


def run_and_kill(job: Job, delay: float, busy: bool) -> bool:
    """Whether the run was still going when the signal came."""
    child = os.fork()
    if child == 0:
        try:
            if busy:
                writer.SHORTEST_WAIT = writer.LONGEST_WAIT = 0.0
                plan.FIRST_RESERVATION_BYTES = 1
            simulate(job, resume=True)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    time.sleep(delay)
    os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status > 0:
        sys.exit("A run could not be resumed.")
    return status < 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        job = job_from_dict(TABLES | {"output": {"file": str(path)}})
        for _ in range(2):  # the first loads the kernels
            simulate(job, overwrite=True)
        duration, expected = rothe_cli.load(path).wall_time, contents(path)
        kills = runs = partway = 0
        while kills < options.kills:
            path.unlink()
            runs, steps = runs + 1, 0
            while kills < options.kills and run_and_kill(
                job, chance.uniform(0, 0.6 * duration), busy=runs % 2 == 1
            ):
                kills += 1
                if steps or path.exists():
                    before, steps = steps, len(rothe_cli.load(path).time)
                    found = contents(path)
                    if steps < before or not all(expected[n].startswith(found[n]) for n in found):
                        sys.exit(f"Kill {kills} lost or changed stored steps.")
                    partway += before < steps and found != expected
            simulate(job, resume=True)
            if contents(path) != expected or os.listdir(folder) != [path.name]:
                sys.exit(f"Run {runs} does not end as the unbroken run does.")
    print(f"{kills} kills in {runs} runs, {partway} after storing new steps: none lost a bit.")


if __name__ == "__main__":
    main()
