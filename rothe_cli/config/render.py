"""Writes polynomials and settings as they would stand in a run file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rothe_cli.model.polynomial import Polynomial


def polynomial_text(polynomial: Polynomial, coordinates: Sequence[str]) -> str:
    """A formula that gives back exactly this polynomial."""
    terms = []
    for monomial in sorted(polynomial.terms, key=lambda a: (sum(a), a[::-1])):
        powers = zip(coordinates, monomial, strict=True)
        factors = [name if power == 1 else f"{name}^{power}" for name, power in powers if power]
        terms.append("*".join([repr(polynomial.terms[monomial]), *factors]))
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_value_text(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def settings_lines(tables: Mapping[str, Any]) -> Iterator[str]:
    """Settings.model_dump() line by line, without what is unset."""
    for name, table in tables.items():
        if table:
            yield f"[{name}]"
            for key, value in table.items():
                if value not in (None, {}):
                    yield f"  {key} = {_value_text(value)}"
