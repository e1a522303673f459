"""What `rothe spectrum` reports, as data and as text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from logging import getLogger
from typing import Any

import numpy as np

from rothe_cli.analysis.display import Units
from rothe_cli.analysis.peaks import Peak, find_peaks
from rothe_cli.analysis.signals import Signal
from rothe_cli.analysis.spectrum import FORMS, Recipe, compare, peak_range, spectrum


@dataclass(frozen=True)
class Report:
    recipe: Recipe
    units: Units
    zero: float = 0.0  # the origin of the energies shown
    reference: Signal | None = None
    observable: str | None = None

    def shown(self, energy: Any) -> Any:
        return (energy - self.zero) / self.units.energy_size

    @property
    def energies(self) -> np.ndarray:
        return self.shown(self.recipe.frequencies.values)

    @property
    def quantity(self) -> str:
        if self.recipe.form is None:
            return "S"
        power = FORMS[self.recipe.form]
        return f"w^{power} " * (power > 0) + f"|{self.observable}(w)|^2"

    @property
    def method(self) -> str:
        damping = self.recipe.damping
        text = "none" if math.isinf(damping) else self.units.time_text(damping)
        return f"damping {text}, window {self.recipe.window}"

    def header(self) -> list[str]:
        unit, energies = self.units.energy, self.energies
        subject = "Spectrum" if self.observable is None else f"Emission spectrum {self.quantity}"
        lines = [
            f"{subject}: {self.method}, energies {energies[0]:.6g} to {energies[-1]:.6g} {unit} "
            f"in steps of {energies[1] - energies[0]:.3g}"
        ]
        if self.zero:
            lines.append(f"Energies are measured from {-self.shown(0):.10g} {unit}")
        return lines

    def data(self, entries: list[dict[str, Any]]) -> dict[str, Any]:
        damping, energies = self.recipe.damping, self.energies
        return {
            "energy_unit": self.units.energy,
            "time_unit": self.units.time,
            "observable": self.observable,
            "form": self.recipe.form,
            "damping": None if math.isinf(damping) else damping / self.units.time_size,
            "window": self.recipe.window,
            "range": [float(energies[0]), float(energies[-1])],
            "step": self.recipe.frequencies.step / self.units.energy_size,
            "zero": self.zero / self.units.energy_size,
            "reference": self.reference.name if self.reference else None,
            "spectra": entries,
        }

    def analyse(self, signal: Signal, threshold: float, most: int) -> dict[str, Any]:
        """One signal's peaks and error."""
        frequencies = self.recipe.frequencies
        self._warn(signal)
        limits = frequencies.first, frequencies.last
        peaks, floor = find_peaks(signal, *limits, threshold) if most else ([], 0.0)
        listed = sorted(peaks, key=lambda peak: -peak.weight)[:most]
        heights = spectrum(signal, self.recipe)
        entry = {
            "file": signal.name,
            "span": signal.span / self.units.time_size,
            "spacing": signal.spacing / self.units.time_size,
            "resolution": 2 * np.pi / signal.span / self.units.energy_size,
            "least_weight": floor if most else None,
            "peaks": [self._peak(peak, heights) for peak in peaks if peak in listed],
            "peaks_left_out": len(peaks) - len(listed),
        }
        if self.reference is not None:
            comparison = compare(signal, self.reference, self.recipe)
            entry["error"] = comparison.error
            entry["error_span"] = comparison.span / self.units.time_size
            entry["error_spacing"] = comparison.spacing / self.units.time_size
            entry["error_is_standard"] = comparison.standard
            if not comparison.standard and not math.isclose(
                signal.span, self.reference.span, rel_tol=1e-3
            ):
                getLogger("rothe").warning(
                    "%s and %s differ in length; the error compares them up to t = %s only.",
                    *(signal.name, self.reference.name, self.units.time_text(comparison.span)),
                )
        return entry

    def text(self, entry: dict[str, Any]) -> Iterator[str]:
        energy, time = self.units.energy, self.units.time
        yield (
            f"{entry['file']}: t = 0 to {entry['span']:.6g} {time} in steps of "
            f"{entry['spacing']:.6g}, resolution {entry['resolution']:.3g} {energy}"
        )
        if entry["peaks"]:
            headings = [f"{name} [{energy}]" for name in ("energy", "uncertainty", "width")]
            size = "weight [1]" if self.observable is None else "amplitude [au]"
            yield "{:>16}{:>20}{:>14}{:>16}{:>13}  kind".format(*headings, size, "height [au]")
        elif entry["least_weight"] is not None:
            yield "  No peak in this range stands above the errors of the signal."
        for peak in entry["peaks"]:
            width = "-" if peak["width"] is None else f"{peak['width']:.2g}"
            yield (
                f"{peak['energy']:16.8g}{peak['uncertainty']:20.1e}{width:>14}"
                f"{peak['weight']:16.4g}{peak['height']:13.4g}  {peak['kind']}"
            )
        if self.observable is None and any(peak["kind"] == "maximum" for peak in entry["peaks"]):
            yield "  A maximum may be a blend of lines; a longer run can separate them."
        if entry["peaks_left_out"]:
            yield f"  {entry['peaks_left_out']} weaker peaks are left out; --peaks lists more."
        elif entry["peaks"]:
            least = entry["least_weight"]
            yield f"  Peaks weaker than {least:.2g} are under --threshold or the signal's errors."
        if self.reference is not None:
            yield (
                f"  Spectrum error against {self.reference.name}: {entry['error']:.4g} "
                f"({'standard; ' * entry['error_is_standard']}from t = 0 to "
                f"{entry['error_span']:.6g} {time} in steps of {entry['error_spacing']:.6g})"
            )

    def _peak(self, peak: Peak, heights: np.ndarray) -> dict[str, Any]:
        size = self.units.energy_size
        return {
            "energy": float(self.shown(peak.energy)),
            "uncertainty": peak.uncertainty / size,
            "width": None if peak.width is None else peak.width / size,
            "weight": float(peak.weight),
            "height": float(np.interp(peak.energy, self.recipe.frequencies.values, heights)),
            "kind": peak.kind,
        }

    def _warn(self, signal: Signal) -> None:
        warn, frequencies = getLogger("rothe").warning, self.recipe.frequencies
        low, high = signal.band
        if frequencies.first < low - frequencies.step or frequencies.last > high + frequencies.step:
            warn(
                "%s is sampled finely enough only for energies from %.6g to %.6g %s. Outside them "
                "its spectrum repeats itself.",
                *(signal.name, self.shown(low), self.shown(high), self.units.energy),
            )
        if self.recipe.damping < signal.span / 20:
            lowest, highest = peak_range([signal], 0.01)
            if self.recipe.damping * (highest - lowest or abs(highest)) < 1:
                warn(
                    "A damping time of %g au washes out the lines of %s. Leave out "
                    '--damping, or give it with a unit, as in "500 fs".',
                    *(self.recipe.damping, signal.name),
                )
