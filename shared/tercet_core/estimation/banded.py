"""What the reports with a band tell beyond the others, in a form that adds over revisions."""

from typing import NamedTuple

import numpy as np

from tercet_core.arrays import Floats, Ints
from tercet_core.estimation.columns import Columns
from tercet_core.estimation.inversion import Holders, Inverted, Observed, invert_banded, or_zero
from tercet_core.estimation.strata import Strata
from tercet_core.mechanisms import Mechanism
from tercet_core.mechanisms.variance import Variances


class Profile(NamedTuple):
    """By column and band: Ŵ, were that band the range. Its ratio to K̂ falls from 1 to −1."""

    degree: Floats
    """By column alone, as is its variance."""
    degree_variance: Floats
    weight: Floats
    own_variance: Floats
    """From the balance of a band's signs, so independent between bands."""
    shared_variance: Floats
    """From the number of signs in all bands, which moves them together, and K̂ with them."""
    covariance: Floats

    @classmethod
    def none(cls, column_count: int, band_count: int) -> "Profile":
        by_column, by_band = np.zeros((column_count, 1)), np.zeros((column_count, band_count))
        return cls(by_column, by_column, by_band, by_band, by_band, by_band)

    @classmethod
    def of(cls, part: Inverted, strata: Strata) -> "Profile":
        rates, scale = part.mechanism.rates, or_zero(part.scale)
        covering = or_zero(part.observed.covering)
        # The balances take the signs for independent draws, so their number must be taken so too.
        sign_rate = (strata.signs + 2) / (covering + 4)
        sign_variance = covering * sign_rate * (1 - sign_rate)
        degree_variance = (sign_variance * (scale / rates.degree_signal) ** 2)[:, None]
        per_balance = (strata.signs * scale * rates.weight_gain)[:, None]
        per_degree = strata.balance * rates.degree_signal * rates.weight_gain
        return cls(
            degree=or_zero(part.holders.degree)[:, None],
            degree_variance=degree_variance,
            weight=per_balance * strata.balance,
            own_variance=per_balance**2 * strata.variance,
            shared_variance=per_degree**2 * degree_variance,
            covariance=per_degree * degree_variance,
        )

    def plus(self, other: "Profile") -> "Profile":
        return Profile(*(own + more for own, more in zip(self, other, strict=True)))

    def only(self, columns: Ints) -> "Profile":
        return Profile(*(values[columns] for values in self))

    def mirrored(self) -> "Profile":
        """As if every weight had the other sign."""
        flipped = Profile(*(values[:, ::-1] for values in self))
        return flipped._replace(weight=-flipped.weight, covariance=-flipped.covariance)

    def mean_square(self, edges: Floats) -> Floats:
        """By column: the holders' mean of x², where x has these values at the edges."""
        above = (1 + self.weight / np.where(self.degree > 0, self.degree, np.nan)) / 2
        found: Floats = edges[0] ** 2 + above @ np.diff(edges**2)
        return found

    def windows(self, width: Ints | int) -> tuple[Holders, Ints]:
        """From each band up, the average over `width` bands or all that remain; and how many."""
        band_count = self.weight.shape[1]
        starts = np.broadcast_to(np.arange(band_count), self.weight.shape)
        ends = np.minimum(starts + width, band_count)
        lengths = ends - starts

        def average(values: Floats) -> Floats:
            sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
            found: Floats = (np.take_along_axis(sums, ends, axis=1) - sums[:, :-1]) / lengths
            return found

        # An average varies no more than its terms do on average, however they are correlated.
        of_weight = average(self.own_variance) / lengths + average(self.shared_variance)
        variances = Variances(self.degree_variance, of_weight, average(self.covariance))
        return Holders(self.degree, average(self.weight), variances), lengths


class Banded(NamedTuple):
    reports: Ints
    positions: Holders
    """The holders' positions among the edges, from −1 at the first to 1 at the last."""
    profile: Profile

    @classmethod
    def none(cls, column_count: int, band_count: int) -> "Banded":
        reports = np.zeros(column_count, np.int64)
        return cls(reports, Holders.none(column_count), Profile.none(column_count, band_count))

    @classmethod
    def of(cls, mechanism: Mechanism, columns: Columns, strata: Strata) -> "Banded":
        # A size answer has no band, so its sender may be of either kind.
        share = columns.banded_reports / np.maximum(columns.pair_reports, 1)
        counts = columns.by_band.sum(axis=1)
        observed = Observed.of(mechanism, columns.reports * share, columns.banded_reports, counts)
        band_count = strata.balance.shape[1]
        equal_shares = np.full(band_count, 1 / band_count)
        without_band = np.zeros(len(counts))
        part = invert_banded(
            mechanism, observed._replace(surplus=without_band), strata, equal_shares
        )
        return cls(columns.banded_reports, part.holders, Profile.of(part, strata))

    def plus(self, other: "Banded") -> "Banded":
        return Banded(
            self.reports + other.reports,
            self.positions.plus(other.positions),
            self.profile.plus(other.profile),
        )
