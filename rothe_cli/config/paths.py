"""Finds the files that a run file names, and keeps the output away from them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from rothe_cli.config.mistakes import Mistakes, nearest

# os.path's tests answer False where pathlib's raise, as for a name that is too long.


def locate(name: str, folder: Path) -> Path:
    """An absolute path. Links stay unresolved, so a linked run file finds its neighbours."""
    return (folder / os.path.expanduser(name)).absolute()


def check_input(key: str, path: Path, mistakes: Mistakes, remedy: str = "") -> bool:
    if os.path.isfile(path):
        return True
    try:
        match = nearest(path.name, (n for n in os.listdir(path.parent) if n.endswith(path.suffix)))
    except OSError:
        match = None
    guess = f" (did you mean {match}?)" if match and match != path.name else ""
    mistakes.found(
        key,
        path.name,
        f"there is no file {path}{guess}; {remedy}paths are relative to the run file",
    )
    return False


def _same_file(first: Path, second: Path) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_output(key: str, path: Path, inputs: Mapping[str, Path], mistakes: Mistakes) -> None:
    clashes = [name for name, other in inputs.items() if _same_file(path, other)]
    if clashes:
        remedy = f"the output would replace {clashes[0]}; give it another name"
    elif not os.path.isdir(path.parent):
        remedy = f"the folder {path.parent} does not exist; create it, or choose another"
    elif os.path.exists(path) and not os.path.isfile(path):
        remedy = "this is a folder or a device; name a file"
    else:
        return
    mistakes.found(key, str(path), remedy)
