"""The checks of `xva validate`: prices that an arbitrage-free set-up must reproduce."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xva_cli.engine.adjustments import DEFLATOR_AT_DEFAULT, default_weights
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.engine.simulate.executor import Executor
from xva_cli.engine.statistics import Samples
from xva_cli.market.credit import CreditDefaultSwap
from xva_cli.market.market import Market
from xva_cli.market.pillars import Kind, Pillar
from xva_cli.market.proxies import proxy_spreads
from xva_cli.market.standard_cds import StandardCds
from xva_cli.models.calibration import Fit
from xva_cli.studies.runs import FIGURES, refusal, value, with_method
from xva_cli.trades.flows import KNOWN, Bermudan, Conversion, Flows, Option, Trade
from xva_kernels.arrays import Floats, Integers

# The chance that a sound set-up fails any of a validation's statistical comparisons.
FALSE_ALARM = 1e-3

ROUNDING = 1e-8  # of the gross amount of the flows
_SPREAD_ROUNDING_BP = 1e-4
_STRIP_ACCURACY = 0.003  # relative; the strip approximates when several coupons have fixed
_RARE_MOVE = 0.01  # how far into the money a swap is taken to be, on a path too rare to be drawn
_RARE_FX_MOVE = 0.1  # the same for an FX option, as a share of its notional


@dataclass(frozen=True, eq=False)
class Check:
    """One check: the figures found and those expected, at each of ``places``.

    A gap passes if it is within the Monte Carlo noise that the standard ``errors`` allow, or else
    within ``floor``.
    """

    name: str
    subject: str
    units: str
    places: Sequence[str]
    expected: Floats
    found: Floats
    floor: float | Floats
    errors: Floats | None = None
    groups: int = 0  # of paths, from which the errors come
    days: Integers | None = None


@dataclass(frozen=True)
class Skipped:
    """A check that could not be made, and why."""

    name: str
    subject: str
    reason: str


def over_time(
    name: str, subject: str, units: str, market: Market, days: Integers, samples: Samples
) -> Check:
    """Returns a check of a simulated profile, whose expected values the caller fills in."""
    profile = samples.profile()
    dates = [str(market.date(day)) for day in days]
    groups = int(np.count_nonzero(samples.counts))
    zeros = np.zeros(len(days))
    return Check(name, subject, units, dates, zeros, profile.mean, 0, profile.error, groups, days)


def holding(job: Job, trade: Trade) -> NettingSet:
    """Returns a netting set without collateral, for a trade that a check has invented."""
    return NettingSet(trade.id, job.netting_sets[0].counterparty, (trade,))


def horizon(job: Job) -> int:
    """Returns the day of the job's last payment."""
    return int(max(item.payment_days.max(initial=1) for item in job.netting_sets))


def unit_payments(days: Sequence[int] | Integers) -> Flows:
    payments = np.zeros(len(days), KNOWN)
    payments["pay"] = days
    payments["amount"] = 1
    return Flows(payments)


def bond_checks(job: Job, executor: Executor) -> Iterator[Check]:
    """Yields the checks that the simulation reprices today's discount curve.

    One compares the mean deflator with the discount factor to each date. The other compares the
    longest zero-coupon bond's mean discounted value on each date with its price today.
    """
    bond = holding(job, Trade("bond", unit_payments([horizon(job)])))
    market = job.market_of(bond)
    result = value(job, bond, executor)
    days = result.grid.days
    curve = market.discount.discount(days)
    for name, subject, profile, expected in (
        ("discount factors", market.discount_curve, "deflator", curve),
        ("bond", f"due {market.date(days[-1])}", "value", np.full(len(days), curve[-1])),
    ):
        check = over_time(name, subject, "per unit", market, days, result.samples[profile])
        yield replace(check, expected=expected, floor=ROUNDING)


def copula_checks(job: Job, executor: Executor) -> Iterator[Check]:
    """Yields, for each counterparty with a copula, a check that protection keeps its price.

    That is the CVA of a unit of exposure up to its last payment, which the weights must not move.
    """
    for name in dict.fromkeys(item.counterparty for item in job.netting_sets):
        own = replace(
            job, netting_sets=tuple(s for s in job.netting_sets if s.counterparty == name)
        )
        bond = holding(own, Trade("bond", unit_payments([horizon(own)])))
        if not job.wrong_way(bond):
            continue
        result = value(job, bond, executor)
        weights = default_weights(result.grid, job.market.credits[name], None)
        price = weights @ job.market_of(bond).discount.discount(result.grid.days)
        samples = result.samples[DEFLATOR_AT_DEFAULT].weighted(weights)
        found, groups = samples.estimate(), int(np.count_nonzero(samples.counts))
        expected, mean, error = np.array([[price], [found.mean], [found.error]])
        place = f"to {job.market.date(result.grid.end)}"
        yield Check(
            "protection", name, "per unit", [place], expected, mean, ROUNDING, error, groups
        )


def netting_set_checks(
    job: Job, netting_set: NettingSet, executor: Executor
) -> Iterator[Check | Skipped]:
    """Yields a netting set's checks: its NPV, the martingale test, and the analytic strip.

    In the martingale test, the mean discounted value plus the discounted flows already paid must
    equal the NPV on every date. The job's grid must hold every payment date, and the netting set
    must have no CSA.
    """
    market = job.market_of(netting_set)
    name = netting_set.id
    result = value(job, netting_set, executor)
    days = result.grid.days
    npv = result.npv
    now, due = result.samples["value"], result.samples["due"]
    # A flow due on a date is still part of that date's value.
    gains = now + Samples(np.cumsum(due.sums, axis=0), due.counts) - due
    check = over_time("martingale", name, market.currency, market, days, gains)

    linear, options = _sizes(netting_set, market)
    dearest = max(map(market.fx_rate, job.simulated_currencies(netting_set)))
    off_the_grid = dearest * float(np.abs(netting_set.negligible_payments["amount"]).sum())
    rounding = ROUNDING * sum(size.gross for size in linear + options) + off_the_grid
    yield Check(
        "npv", name, check.units, check.places[:1], np.array([npv]), check.found[:1], rounding
    )
    floor = max(rounding, _unseen_value(job, options))
    yield replace(check, expected=np.full(len(days), npv), floor=floor)
    yield _strip_check(
        job, netting_set, result, max(rounding, _unseen_value(job, linear)), executor
    )


def _gross(flows: Flows) -> float:
    amounts = [flows.known["amount"], *(coupons["weight"] for coupons in flows.floating.values())]
    return float(np.abs(np.concatenate(amounts)).sum())


class _Size(NamedTuple):
    """A position's gross flows and its change in value per unit of rate, in the run's currency."""

    gross: float
    annuity: float


def _sizes(netting_set: NettingSet, market: Market) -> tuple[list[_Size], list[_Size]]:
    """Returns the sizes of its linear positions, and those of its options."""
    linear, options = list[_Size](), list[_Size]()
    for trade in netting_set.trades:
        for currency, scaled_by, flows in trade.all_flows():
            home = market.in_currency(currency or market.currency)
            unit = scaled_by.foreign if isinstance(scaled_by, Conversion) else home.currency
            size = market.fx_rate(unit)
            is_option = isinstance(scaled_by, Option | Bermudan)
            if isinstance(scaled_by, Option | Bermudan):
                size *= abs(scaled_by.quantity)
            kind = options if is_option else linear
            kind.append(_Size(size * _gross(flows), size * abs(flows.annuity(home))))
        for option in trade.fx.options if trade.fx else ():
            notional = abs(option.quantity) * market.fx_rate(option.foreign)
            options.append(_Size(notional, notional * _RARE_FX_MOVE / _RARE_MOVE))
    return linear, options


def _unseen_value(job: Job, positions: Sequence[_Size]) -> float:
    """Returns an allowance for the value of outcomes so rare that no path shows them.

    Far out of the money every path gives zero, and so does the standard error. An event of
    probability p is missed by all n paths with a chance of about exp(-np), so the allowance takes p
    = ln(1 / FALSE_ALARM) / n.
    """
    probability = math.log(1 / FALSE_ALARM) / job.simulation.paths
    return probability * _RARE_MOVE * sum(size.annuity for size in positions)


def _strip_check(
    job: Job,
    netting_set: NettingSet,
    result: NettingSetResult,
    exposure_floor: float,
    executor: Executor,
) -> Check | Skipped:
    """Checks the simulated CVA and DVA, without collateral, against the analytic G2++ strip."""
    strip = with_method(job, "g2-strip")
    if reason := refusal(strip, netting_set):
        return Skipped("analytic", netting_set.id, reason)
    exact = value(strip, netting_set, executor).adjustments
    simulated = result.adjustments["none"]
    expected = np.array([exact["none"][name].estimate().mean for name in FIGURES])
    found = [simulated[name].estimate() for name in FIGURES]
    defaulters = (job.market.credits[name] for name in (netting_set.counterparty, job.own_credit))
    end = result.grid.end
    losses = np.array([(1 - name.recovery) * (1 - name.survival(end)) for name in defaulters])
    return Check(
        "analytic",
        netting_set.id,
        job.market.currency,
        FIGURES,
        expected,
        np.array([estimate.mean for estimate in found]),
        np.maximum(_STRIP_ACCURACY * np.abs(expected), losses * exposure_floor),
        np.array([estimate.error for estimate in found]),
        int(np.count_nonzero(simulated[FIGURES[0]].counts)),
    )


def credit_checks(job: Job) -> Iterator[Check | Skipped]:
    """Yields, for each name in use, a check that its survival curve reprices its CDS quotes.

    Those of a name with a proxy are the proxy's par spreads plus its spread over them.
    """
    market = job.market
    parties = [job.own_credit, *(item.counterparty for item in job.netting_sets)]
    for name in dict.fromkeys([*parties, *map(market.quoted_name, parties)]):
        proxy = market.credit_proxies.get(name)
        pillars = proxy_spreads(market, proxy) if proxy else market.credit_pillars[name]
        if pillars.kind == "hazard rate":
            yield Skipped("cds", name, f"its curve is given by {pillars.kind}s")
            continue
        found = np.array([_cds_quote(market, name, pillars.kind, each) for each in pillars.items])
        units = "bp upfront" if pillars.kind == "CDS upfront" else "bp"
        labels = [pillar.label for pillar in pillars.items]
        yield Check(
            "cds", name, units, labels, 1e4 * pillars.values, 1e4 * found, _SPREAD_ROUNDING_BP
        )


def _cds_quote(market: Market, name: str, kind: Kind, quote: Pillar) -> float:
    """Returns the spread or upfront of a quoted CDS on the name's survival curve."""
    credit = market.credits[name]
    if kind == "CDS spread":
        return CreditDefaultSwap(market.today, quote.day, market.discount).par_spread(credit)
    swap = StandardCds(market.today, quote.day, market.discount)
    survival = credit.survival(swap.days)
    if kind == "CDS upfront":
        return swap.upfront(survival, credit.recovery, quote.coupon)
    return swap.par_spread(survival, credit.recovery)


def calibration_check(
    fit: Fit | None, largest_rmsre: float, subject: str = "model"
) -> Check | Skipped:
    """Checks the model's root mean square relative error on the config's swaption quotes."""
    if fit is None:
        lacking = "section swaptions" if subject == "model" else "swaptions in that currency"
        return Skipped("calibration", subject, f"the config has no {lacking}")
    place = f"{len(fit.prices)} quotes"
    found = np.array([fit.rmsre])
    return Check("calibration", subject, "RMSRE", [place], np.zeros(1), found, largest_rmsre)
