"""The stairs that a series cannot see: those of fixed times that lie near a lattice, or are heaped on one.

Durations in minutes that were rounded to decimal hours are such times, and so is a sample with many whole hours. The
modulus ρ of their transform rises again, often to nearly 1, at the frequency f of that lattice. A sum of n of them
keeps ρⁿ of that peak, while all below it dies away, so a series that ends before f seems to have converged on a smooth
curve. The peaks are found from the times alone. What one holds at a time is then measured by a band of terms around it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn_models.numerics.atoms import gather_atoms
from sojourn_models.numerics.laplace.filtered_series import LAST_BAND, FilteredSeries, filters
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import common_step
from sojourn_models.schema import Complexes, Floats

_FEWEST = 3
"""Two times are a lattice of their own, but for a shift, and their transform is as high in every band."""
_SAMPLES_PER_PEAK, _MOST_SAMPLES = 16, 1 << 17
"""A peak is about 1/span wide, so this finds its height to 0.002, for lattices with up to 8,192 points in the span."""
_HIGHER = 0.003
"""A peak counts if it tops all that the series' last band holds by more than that."""
_BULK = 0.025, 0.975
"""The quantiles that bound the span, so that an outlier does not cost the fine lattices."""
_HARMONICS = 3
"""A sawtooth is π/2 times its first harmonic. The rest is for the lesser peaks, which are not measured."""
_NEGLIGIBLE = 0.01
"""The part of the tolerance below which a peak's rough bound stands in for its measurement."""
_MOST_TERMS = 1 << 19
"""A peak further out has only its rough bound, since measuring it computes every term below it too."""


class Peak(NamedTuple):
    """A band of terms around a peak: those of `series` from `first` on."""

    series: Series
    first: int
    bound: float
    """Roughly the most that it adds to a distribution function, from the times alone."""

    def is_worth_measuring(self, tolerance: float) -> bool:
        return self.bound > _NEGLIGIBLE * tolerance and self.series.count <= _MOST_TERMS

    @property
    def gap(self) -> float:
        """The step of its lattice."""
        return 2 * self.series.period / (self.first + self.series.count - 1)

    def _weights(self) -> Complexes:
        half = filters((self.series.count - self.first + 1) // 2)[0]
        return np.asarray(_HARMONICS * np.concatenate([half[:0:-1], half]) / self.series.frequencies[self.first :])

    def rule(self, times: Floats) -> Complexes:
        """Times × terms, for a measure's transform. The modulus of the sum is what the stairs may add at that time."""
        waves = np.exp(times[:, None] * self.series.frequencies[self.first :])
        return np.asarray(waves * (self._weights() * (2 / self.series.period)))

    def sums(self, transforms: Complexes, times: Floats) -> Floats:
        """Those moduli at any number of times, from all the terms × outputs."""
        terms = np.pad(self._weights(), (self.first, 0))[:, None] * transforms
        return np.asarray(np.abs(self.series.invert_band(terms, times)))


class _Spectrum:
    """The modulus of the transform of one law's fixed times, up to half the frequency of their exact lattice."""

    def __init__(self, times: Floats, masses: Floats) -> None:
        self._times, self._masses = times, masses / masses.sum()
        self._mean = float(self._masses @ times)
        self._deviation = math.sqrt(self._masses @ (times - self._mean) ** 2)

    @cached_property
    def _sampled(self) -> tuple[float, Floats]:
        """The period, and the modulus at the multiples of one over it."""
        low, high = self._times[self._masses.cumsum().searchsorted(_BULK)]
        period = _SAMPLES_PER_PEAK * float(max(high - low, self._deviation))
        step = common_step(self._times)
        series = Series(period, 0, min(_MOST_SAMPLES, int(period / step / 2) + 2) if step else _MOST_SAMPLES)
        return period, np.abs(series.sums(self._times - self._times[0], self._masses[:, None])[:, 0])

    def peaks(self, axis: FilteredSeries, earliest: float, lead: float) -> Iterator[tuple[int, float]]:
        """The term and the bound of the peak that weighs most in a sum of few long times, and in one of usual ones."""
        period, moduli = self._sampled
        low, high = (math.ceil(share * axis.count * period / axis.series.period) for share in LAST_BAND)
        higher = high + np.flatnonzero(moduli[high:] > lead * moduli[low : high + 1].max(initial=0) + _HIGHER)
        if not len(higher):
            return
        log_moduli, log_frequencies = np.log(np.minimum(moduli[higher] + _HIGHER, 1)), np.log(higher / period)
        for length in (self._mean + 2 * self._deviation, self._mean):
            count = max(earliest / length, 1)
            sizes = count * log_moduli - log_frequencies
            # A stair is the gap times the density, which for a sum is under 1 / its standard deviation.
            bound = math.exp(sizes.max()) / (self._deviation * math.sqrt(count))
            yield round(higher[sizes.argmax()] / period * axis.series.period), min(bound, 1)


class NearLattices:
    """Those of some laws' fixed times."""

    def __init__(self, laws: Iterable[tuple[Floats, Floats]]) -> None:
        kept = (gather_atoms(times, masses) for times, masses in laws)
        self._spectra = {law.times.tobytes(): _Spectrum(*law) for law in kept if len(law.times) >= _FEWEST}

    @staticmethod
    def together(parts: Iterable["NearLattices"]) -> "NearLattices":
        """Those of all the parts' laws."""
        joined = NearLattices(())
        for part in parts:
            joined._spectra |= part._spectra
        return joined

    def beyond(self, axis: FilteredSeries, earliest: float, *, lead: float = 1.0) -> list[Peak]:
        """The peaks that a series misses at times from `earliest` on, if they top its last band by the factor `lead`.

        A staircase that it sums exactly has none.
        """
        if axis.step is not None and axis.points < 2 * axis.count:
            return []
        bounds: dict[int, float] = {}
        for term, bound in (peak for one in self._spectra.values() for peak in one.peaks(axis, earliest, lead)):
            same = next((known for known in bounds if abs(known - term) < axis.count / 8), term)
            bounds[same] = max(bounds.get(same, 0), bound)
        # A band is as wide as the series, unless that would reach below the last band.
        halves = [min(axis.count // 2, term - int(LAST_BAND[0] * axis.count)) for term in bounds]
        return [
            Peak(replace(axis.series, count=term + half), term - half + 1, bound)
            for (term, bound), half in zip(bounds.items(), halves, strict=True)
        ]
