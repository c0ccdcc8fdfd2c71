"""A netting set's positions, laid out for the valuation kernel of one currency or of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from xva_cli.engine.plan.bond_proxies import NO_PROXIES, fit_bond_proxies
from xva_cli.engine.plan.book import Holdings, build_book, curves_in_use
from xva_cli.engine.plan.holdings import Pair, SortedTrades, vega_pairs
from xva_cli.engine.plan.interpolation import Setting, tabulate
from xva_cli.engine.plan.stacks import build_books, stack_books, stacked
from xva_cli.engine.plan.tables import TableBuilder
from xva_cli.engine.plan.timeline import Horizon, Rates, valued_days, valued_only, without_margins
from xva_cli.margin.csa import Csa
from xva_cli.margin.risk_factors import bumped_tenor_count, simm_forms
from xva_cli.margin.sensitivities import RateRisk, Sensitivities, joint_simm_forms
from xva_cli.market.market import Market
from xva_cli.models.joint import JointModel
from xva_cli.trades.flows import Trade
from xva_kernels.arrays import SIMM_TENOR_COUNT, Floats, Integers, Records
from xva_kernels.currencies.records import Books, FxBook, JointSimm, Timelines
from xva_kernels.valuation.records import BondProxies, Book, Timeline
from xva_kernels.valuation.table_records import Tables


@dataclass(frozen=True, eq=False)
class OneCurrency:
    """Positions that are all in the run's currency, and bear no FX risk under SIMM."""

    setting: Setting
    book: Book
    proxies: BondProxies
    tables: Tables
    builder: TableBuilder  # a trade alone shares the tables of its Bermudans

    @classmethod
    def of(
        cls,
        trades: Sequence[Trade],
        csa: Csa | None,
        market: Market,
        model: JointModel,
        horizon: Horizon,
    ) -> "OneCurrency":
        holdings = Holdings(list(trades))
        rates = Rates(market, model.currencies[0].rates, curves_in_use([holdings], market))
        book = build_book(
            holdings, rates, valued_days(horizon.days), interpolate=horizon.interpolate
        )
        lags, tenors = _reach([book], [], csa, horizon)
        timeline = rates.timeline(horizon.days, horizon.covariances[0], lags, tenors)
        simm = simm_forms(csa.initial if csa else None, market, rates.curves, tenors)
        setting = Setting(rates, timeline, horizon.means[0], simm)
        builder = TableBuilder()
        book = tabulate(book, holdings, setting, builder, horizon.tolerance_scale)
        proxies = fit_bond_proxies(book, timeline, rates.model, setting.means, setting.rows)
        return cls(setting, book, proxies, builder.tables(), builder)

    def without_margins(self) -> "OneCurrency":
        return replace(self, setting=self.setting.without_margins())

    def alone(self, trade: Trade, days: Records) -> "OneCurrency":
        """Returns one trade's positions, valued on the first few ``days`` of the timeline."""
        setting = self.setting._replace(timeline=self.timeline._replace(days=days))
        holdings = Holdings([trade])
        builder = self.builder if holdings.bermudans else TableBuilder()
        book = build_book(holdings, setting.rates, valued_days(days))
        book = tabulate(book, holdings, setting, builder, 0.0)
        return OneCurrency(setting, book, NO_PROXIES, builder.tables(), builder)

    def on_rows(self, rows: Integers, *, interpolate: bool) -> "OneCurrency":
        """Returns the positions, valued only on these ``rows`` of the timeline."""
        timeline = self.timeline._replace(days=valued_only(self.timeline.days, rows))
        entries = self.proxies.entries
        return OneCurrency(
            self.setting._replace(timeline=timeline),
            self.book if interpolate else self.book._replace(schedule=self.book.schedule[:0]),
            self.proxies._replace(entries=entries[np.isin(entries["row"], rows)]),
            self.tables,
            self.builder,
        )

    @property
    def schedules(self) -> list[Records]:
        """Returns the schedule of each book that has one."""
        return [self.book.schedule] if len(self.book.schedule) else []

    @property
    def timeline(self) -> Timeline:
        return self.setting.timeline

    @property
    def settings(self) -> tuple[Setting, ...]:
        return (self.setting,)

    @property
    def timelines(self) -> Timelines:
        """Returns the timeline as the only one of a stack."""
        days, rows, lags, tenors = self.timeline
        return Timelines(days[None], rows, lags[None], tenors, np.zeros((0, 0, 5, 5)))

    @property
    def risk_rows(self) -> int:
        return self.setting.rows - 1 + SIMM_TENOR_COUNT

    def sensitivities(self, risks: Floats) -> Sensitivities:
        """Names the risks that the kernel gave for one path and day."""
        deltas, vegas = np.split(risks, [-SIMM_TENOR_COUNT])
        rates = self.setting.rates
        return Sensitivities({rates.currency: RateRisk(rates.curves, deltas, vegas)})


@dataclass(frozen=True, eq=False)
class SeveralCurrencies:
    """Positions in any currencies, of which the run's is the first."""

    settings: tuple[Setting, ...]
    model: JointModel
    pairs: Sequence[Pair]
    books: Books
    tables: Tables
    fx: FxBook
    timelines: Timelines
    simm: JointSimm
    days: int  # how many of the timeline's days are valued
    builder: TableBuilder

    @classmethod
    def of(
        cls,
        trades: Sequence[Trade],
        csa: Csa | None,
        markets: Sequence[Market],
        model: JointModel,
        horizon: Horizon,
    ) -> "SeveralCurrencies":
        names = [market.currency for market in markets]
        held = SortedTrades.of(trades, names, exempts=bool(csa and csa.initial))
        rates = tuple(
            Rates(market, model[name].rates, curves_in_use(held.in_currency(name), market))
            for name, market in zip(names, markets, strict=True)
        )
        books, entries, fx = build_books(
            held, rates, model, held.pairs, horizon.days, interpolate=horizon.interpolate
        )
        lags, tenors = _reach(books, [fx.terms["bond"], fx.conversions["value_day"]], csa, horizon)
        timelines = [
            each.timeline(horizon.days, covariance, lags, tenors)
            for each, covariance in zip(rates, horizon.covariances, strict=True)
        ]
        curves = [(each.market, each.curves) for each in rates]
        forms, simm = joint_simm_forms(csa, curves, vega_pairs(held.pairs), tenors)
        settings = tuple(map(Setting, rates, timelines, horizon.means, forms))
        builder = TableBuilder()
        stack, tables = stack_books(entries, books, held, settings, horizon, builder)
        days = horizon.days["day"].astype(np.int64)
        covariances = np.zeros((len(held.pairs), len(days), 5, 5))
        for covariance, pair in zip(covariances, held.pairs, strict=True):
            covariance[:] = model.price_covariance(*pair, days)
        joint = Timelines(
            stacked([timeline.days for timeline in timelines]),
            timelines[0].rows,
            stacked([timeline.lags for timeline in timelines]),
            tenors,
            covariances,
        )
        return cls(settings, model, held.pairs, stack, tables, fx, joint, simm, len(days), builder)

    def without_margins(self) -> "SeveralCurrencies":
        days = without_margins(self.timelines.days)
        settings = tuple(setting.without_margins() for setting in self.settings)
        return replace(self, settings=settings, timelines=self.timelines._replace(days=days))

    def alone(self, trade: Trade, days: Records) -> "SeveralCurrencies":
        """Returns one trade's positions, valued on the first few ``days`` of the timeline."""
        names = [each.currency for each in self.rates]
        margined = bool((days["margin_row"] >= 0).any())
        held = SortedTrades.of([trade], names, exempts=margined)
        books, entries, fx = build_books(held, self.rates, self.model, self.pairs, days)
        builder = self.builder if entries["bermudans"].any() else TableBuilder()
        stack, tables = stack_books(entries, books, held, self.settings, None, builder)
        return replace(self, books=stack, tables=tables, fx=fx, days=len(days))

    def on_rows(self, rows: Integers, *, interpolate: bool) -> "SeveralCurrencies":
        """Returns the positions, valued only on these ``rows`` of the timeline."""
        books, proxies = self.books.entries.copy(), self.books.proxies.entries.copy()
        for book, entries in zip(books, proxies, strict=True):
            kept = entries[np.flatnonzero(np.isin(entries["row"][: book["entries"]], rows))]
            entries[: len(kept)], book["entries"] = kept, len(kept)
        books["schedule"] *= interpolate
        return replace(
            self,
            books=Books(books, self.books.book, self.books.proxies._replace(entries=proxies)),
            timelines=self.timelines._replace(days=valued_only(self.timelines.days, rows)),
        )

    @property
    def schedules(self) -> list[Records]:
        """Returns the schedule of each book that has one."""
        return list(self.books.book.schedule[self.books.entries["schedule"] > 0])

    @property
    def rates(self) -> list[Rates]:
        return [setting.rates for setting in self.settings]

    @property
    def timeline(self) -> Timeline:
        """Returns the timeline of the run's currency."""
        return self.settings[0].timeline

    @property
    def risk_rows(self) -> int:
        return sum(self._risk_counts())

    def _risk_counts(self) -> list[int]:
        counts = [
            size for own in self.simm.currencies["deltas"] for size in (own, SIMM_TENOR_COUNT)
        ]
        counts += [len(self.rates), len(self.rates), SIMM_TENOR_COUNT * len(self.simm.pairs)]
        return list(map(int, counts))

    def sensitivities(self, risks: Floats) -> Sensitivities:
        """Names the risks that the kernel gave for one path and day."""
        *by_currency, fx_deltas, basis, fx_vegas = np.split(
            risks, np.cumsum(self._risk_counts()[:-1])
        )
        names = [each.currency for each in self.rates]
        return Sensitivities(
            {
                each.currency: RateRisk(each.curves, *by_currency[2 * number : 2 * number + 2])
                for number, each in enumerate(self.rates)
            },
            dict(zip(names, fx_deltas.tolist(), strict=True)),
            dict(zip(names, basis.tolist(), strict=True)),
            dict(zip(vega_pairs(self.pairs), fx_vegas.reshape(-1, SIMM_TENOR_COUNT), strict=True)),
        )


Positions: TypeAlias = OneCurrency | SeveralCurrencies


def _reach(
    books: Sequence[Book], further: Sequence[Integers], csa: Csa | None, horizon: Horizon
) -> tuple[int, int]:
    """Returns how many lags the books need, with any ``further`` days, and how many tenors."""
    longest, last_rate_day = horizon.end, horizon.last_payment
    for book in books:
        longest = max(longest, *(int(book.terms[name].max(initial=0)) for name in ("bond", "pay")))
        # A swap that is settled in cash, or by a break, runs on after the last payment.
        beyond = book.terms["due"] < book.terms["pay"]
        beyond[book.running_end :] = True
        last_rate_day = int(book.terms["bond"][beyond].max(initial=last_rate_day))
    for days in further:
        longest, last_rate_day = (int(days.max(initial=day)) for day in (longest, last_rate_day))
    tenors = bumped_tenor_count(csa.initial if csa else None, last_rate_day)
    return 2048 * math.ceil((longest + 1) / 2048), tenors
