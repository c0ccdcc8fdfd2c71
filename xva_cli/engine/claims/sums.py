"""The derivatives of adjustments in the amounts of items, summed over chunks of paths."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xva_cli.engine.claims.items import ITEM, Items
from xva_cli.engine.measures import log_bond
from xva_cli.engine.plan.basis import Basis, fit_basis, widest_extents
from xva_cli.engine.plan.book import Holdings, build_book
from xva_cli.engine.plan.netting_set import Plan
from xva_cli.engine.plan.positions import OneCurrency
from xva_cli.models.joint import JointModel
from xva_cli.trades.flows import Option, Trade, join_records
from xva_kernels.adjoint.claims import BOND, CLAIM, MOMENT, Paths, weigh_claims, weigh_from_moments
from xva_kernels.adjoint.options import value_underlyings, weigh_options
from xva_kernels.arrays import BLOCK, FX, PARTIAL_SUMS, Floats, Integers, Records, aligned
from xva_kernels.valuation.records import Book

_BASIS_TOLERANCE = 1e-7  # derivatives need less than values do
_KEYS = tuple(name for name in CLAIM.names or () if name not in ("begin", "end"))
ONE_GROUP = np.zeros(PARTIAL_SUMS, np.int64)  # for sums that need no standard error


@dataclass(frozen=True, eq=False)
class OptionBook:
    """One currency's distinct European options. Their exercises are in rows from ``held`` on."""

    currency: int
    options: Sequence[Option]
    book: Book
    held: int


class Layout:
    """The items of a plan's netting set while they are collected, and what they are valued in."""

    def __init__(self, plan: Plan, model: JointModel) -> None:
        held = plan.positions
        self.settings, self.timelines = held.settings, held.timelines
        pairs = () if isinstance(held, OneCurrency) else tuple(held.pairs)
        self.items = Items([setting.rates for setting in self.settings], model, pairs)
        self.rows = np.flatnonzero(plan.timeline.days["value_row"] >= 0)
        self.days = plan.timeline.days["day"][self.rows].astype(np.int64)
        self.books = list[OptionBook]()

    def add_options(self, options: Sequence[Option], currency: int) -> OptionBook:
        """Nets options into a book of their own, and gives each a row for its exercise."""
        holdings = Holdings([Trade("", options=tuple(options))])
        book = build_book(holdings, self.settings[currency].rates, self.days, interpolate=True)
        self.books.append(OptionBook(currency, holdings.options, book, self.items.quantities))
        self.items.quantities += len(book.options)
        return self.books[-1]

    def basis_for(self, bonds: Records, currency: int) -> Basis | None:
        """Returns a basis for these claims on a currency's bonds, if that saves time."""
        count = (bonds["end"] - bonds["begin"]).sum() / bonds["end"].max(initial=1)
        if count < 30:
            return None
        rates, timeline, means, _ = self.settings[currency]
        extents = widest_extents(timeline.days, means)
        basis = fit_basis(rates.model, len(timeline.lags), *extents, _BASIS_TOLERANCE)
        return basis if 0 < 1.5 * len(basis.lags) < count else None


def is_plain_bond(claims: Records, currency: int) -> Records:
    """Returns which claims are on a currency's bonds, with no fixing and no quantity."""
    is_plain = (claims["kind"] == BOND) & (claims["held"] == 0) & (claims["fixing"] < 0)
    return np.asarray(is_plain & (claims["priced"] == currency) & (claims["currency"] == currency))


class ClaimSums:
    """Sums the derivatives of a `Layout`'s items and options over paths.

    Items that differ only in their days share claims: each is a run of claims, one for each stretch
    between the days on which any of them begins or ends.
    """

    def __init__(self, layout: Layout, figures: int, groups: Integers, seeds: Records) -> None:
        """``seeds`` are further items, each on a row of its own after the slopes' value rows."""
        self.layout, self.groups = layout, groups
        items = layout.items.all()
        items["begin"] = np.searchsorted(layout.days, items["begin"])
        items["end"] = np.searchsorted(layout.days, items["end"], side="right")
        self.items = join_records([items, seeds])
        self.claims, self.spans = _claims(self.items)
        self.fx = layout.items.fx_quantities()
        self.shape = figures, int(groups.max()) + 1
        self.projected = list[tuple[Integers, Basis]]()
        is_direct = self.claims["begin"] < self.claims["end"]
        moments = []
        for number in range(len(layout.settings)):
            if found := self._projection(number, is_direct):
                self.projected.append(found)
                is_direct[found[0]] = False
                moments.append(_moments(number, found[1], int(self.claims["end"][found[0]].max())))
        self.direct = np.flatnonzero(is_direct)
        self.counts = [len(self.direct), *map(len, moments)]
        self.simulated = join_records([self.claims[self.direct], *moments])
        self.sums = np.zeros((len(self.simulated), *self.shape))
        self.option_sums = [np.zeros((len(each.book.terms), *self.shape)) for each in layout.books]

    def _projection(self, currency: int, is_used: Records) -> tuple[Integers, Basis] | None:
        """Returns a currency's plain bonds and a basis for them, if that saves time."""
        is_valued = self.claims["end"] <= len(self.layout.rows)
        chosen = np.flatnonzero(is_plain_bond(self.claims, currency) & is_used & is_valued)
        basis = self.layout.basis_for(self.claims[chosen], currency)
        return (chosen, basis) if basis else None

    def emptied(self) -> "ClaimSums":
        """Returns the same claims, with sums of their own that are zero."""
        other = copy.copy(self)
        other.sums = np.zeros_like(self.sums)
        other.option_sums = [np.zeros_like(sums) for sums in self.option_sums]
        return other

    def amounts(self) -> Floats:
        """Returns each claim's value today: that of all the items that hold it."""
        changes = [np.bincount(ends, self.items["amount"], len(self.claims)) for ends in self.spans]
        return np.asarray(np.cumsum(changes[0] - changes[1]))

    def quantities(self, states: Floats, blocks: int) -> tuple[Floats, Floats]:
        """Returns each path's quantities (blocks, rows, BLOCK), and the options' underlyings."""
        layout = self.layout
        underlyings = aligned(blocks, layout.items.quantities, BLOCK)
        underlyings[:] = 1.0
        for each in layout.books:
            value_underlyings(
                each.book, layout.timelines, each.currency, states, each.held, underlyings
            )
        held = (underlyings > 0).astype(float)
        if len(self.fx):
            forwards = self._bonds("foreign", states[:, :blocks]) / self._bonds(
                "domestic", states[:, :blocks]
            )
            side, strike, at_price = (
                self.fx[name][:, None, None] for name in ("side", "strike", "at_price")
            )
            amounts = ((side == 0) | (side * (forwards - strike) > 0)) * np.where(
                at_price, forwards, 1.0
            )
            held[:, self.fx["row"]] = amounts.swapaxes(0, 1)
        return held, underlyings

    def _bonds(self, side: str, states: Floats) -> Floats:
        """Returns one currency's bond to each FX quantity's value day, in the run's currency."""
        values = np.empty((len(self.fx), states.shape[1], BLOCK))
        for number in np.unique(self.fx[side]).tolist():
            chosen = self.fx[side] == number
            days, ends = (self.fx[name][chosen].astype(np.int64) for name in ("day", "value_day"))
            rates = self.layout.settings[number].rates
            covariance = rates.model.state_covariance(days)
            level, on_x, on_y = log_bond(
                rates.model, rates.market.discount, days, covariance, ends
            ).T[..., None, None]
            x, y, _, price = states[number][
                :, self.layout.timelines.rows[days], : FX + 1
            ].transpose(2, 1, 0, 3)
            values[chosen] = np.exp(level + on_x * x + on_y * y) * (price if number else 1.0)
        return values

    def add(self, paths: Paths) -> None:
        """Adds a chunk of paths."""
        weigh_claims(self.simulated, self.layout.timelines, paths, self.sums)
        for each, sums in zip(self.layout.books, self.option_sums, strict=True):
            weigh_options(each.book, self.layout.timelines, each.currency, paths, sums)

    def of_items(self) -> Floats:
        """Returns the derivatives (items, figures, groups) in the log of each item's amount."""
        sums = np.zeros((len(self.claims) + 1, *self.shape))
        direct, *moments = np.split(self.sums, np.cumsum(self.counts)[:-1])
        sums[1 + self.direct] = direct
        size = self.shape[0] * self.shape[1]
        for (chosen, basis), part in zip(self.projected, moments, strict=True):
            padded = part.reshape(-1, len(basis.lags), size)
            if spare := -size % PARTIAL_SUMS:
                padded = np.pad(padded, ((0, 0), (0, 0), (0, spare)))
            out = np.zeros((len(chosen), padded.shape[2]))
            weigh_from_moments(
                self.claims[chosen],
                self.layout.timelines,
                self.layout.rows,
                basis.weights,
                padded,
                out,
            )
            sums[1 + chosen] = out[:, :size].reshape(-1, *self.shape)
        np.cumsum(sums, axis=0, out=sums)
        return np.asarray(
            self.items["amount"][:, None, None] * (sums[self.spans[1]] - sums[self.spans[0]])
        )

    def of_option(self, book: int, number: int) -> tuple[Records, Floats]:
        """Returns one unit of an option's terms as items, and their derivatives before expiry."""
        each = self.layout.books[book]
        option = each.book.options[number]
        terms = each.book.terms[option["begin"] : option["end"]]
        sums = self.option_sums[book][option["begin"] : option["end"]]
        bonds = terms["bond"].astype(np.int64) * 2 + terms["running"]
        _, firsts, places = np.unique(bonds, return_index=True, return_inverse=True)
        by_bond = sums[firsts]
        if size := option["basis_size"]:
            # Only the bonds have weights. An overnight coupon does not run before the expiry.
            plain = terms["running"][firsts] == 0
            weights = each.book.option_weights[option["weights"] :][
                : np.count_nonzero(plain) * size
            ]
            by_bond = np.zeros_like(by_bond)
            by_bond[plain] = np.tensordot(weights.reshape(-1, size), sums[:size], 1)
        items = self.layout.items.of_terms(terms, each.currency)
        return items, terms["value"][:, None, None] * by_bond[places]


def _claims(items: Records) -> tuple[Records, tuple[Integers, Integers]]:
    """Returns the claims, and the numbers of each item's first and of the one after its last."""
    both = np.zeros(2 * len(items), CLAIM)
    for name in _KEYS:
        both[name] = np.tile(items[name], 2)
    both["begin"] = np.concatenate([items["begin"], items["end"]])
    order = np.lexsort([both[name] for name in reversed((*_KEYS, "begin"))])
    ordered = both[order]
    is_other = np.ones(len(ordered), bool)
    is_other[1:] = np.any([ordered[name][1:] != ordered[name][:-1] for name in _KEYS], axis=0)
    is_new = is_other | (np.diff(ordered["begin"], prepend=-1) != 0)
    numbers = np.empty(len(both), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    claims = ordered[is_new]
    is_last = np.roll(is_other[is_new], -1)
    claims["end"] = np.where(is_last, claims["begin"], np.roll(claims["begin"], -1))
    # A stretch that lies between two items belongs to neither.
    starts, ends = numbers[: len(items)], numbers[len(items) :]
    holders = np.cumsum(
        np.bincount(starts, None, len(claims)) - np.bincount(ends, None, len(claims))
    )
    claims["end"][holders == 0] = claims["begin"][holders == 0]
    return claims, (starts, ends)


def _moments(currency: int, basis: Basis, rows: int) -> Records:
    """Returns a MOMENT claim for each row and basis bond."""
    claims = np.zeros((rows, len(basis.lags)), CLAIM)
    claims["kind"], claims["fixing"], claims["bond"] = MOMENT, -1, basis.lags
    claims["currency"] = claims["priced"] = currency
    claims["begin"] = np.arange(rows)[:, None]
    claims["end"] = claims["begin"] + 1
    return claims.ravel()


NO_SEEDS = np.zeros(0, ITEM)
