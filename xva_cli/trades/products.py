"""Swaps and swaptions on an index's conventions."""

from dataclasses import dataclass
from datetime import date

from xva_cli.errors import InputError
from xva_cli.market.calendars import ScheduleRule
from xva_cli.market.indices import Index
from xva_cli.market.market import Market
from xva_cli.trades.flows import Flows, Option
from xva_cli.trades.legs import Leg


@dataclass(frozen=True)
class Swap:
    """Fixed against floating. A positive notional pays the fixed rate."""

    index: Index
    start: date
    end: date
    notional: float
    fixed_rate: float

    def legs(self) -> tuple[Leg, Leg]:
        index = self.index
        fixed = ScheduleRule(index.fixed_frequency, index.calendar, index.roll)
        floating = ScheduleRule(index.floating_frequency, index.calendar, index.roll)
        return (
            Leg(
                self.start, self.end, fixed, index.fixed_day_count, -self.notional, self.fixed_rate
            ),
            Leg(self.start, self.end, floating, index.day_count, self.notional, index=index),
        )

    def flows(self, market: Market) -> Flows:
        return Flows.join(leg.flows(market) for leg in self.legs())

    def par_rate(self, market: Market) -> float:
        flows = self.flows(market)
        return self.fixed_rate - flows.present_value(market) / flows.annuity(market)


def swaption(swap: Swap, expiry: date, quantity: float, market: Market) -> Option:
    """``quantity`` physically settled options on ``swap``, whose notional should be ±1."""
    if expiry < market.today:
        raise InputError(f"it expired on {expiry}; if it was exercised, book the swap in its place")
    if swap.start < expiry:
        raise InputError(f"its swap starts on {swap.start}, before the expiry on {expiry}")
    flows = swap.flows(market)
    first_fixing = int(flows.fixing_days().min(initial=market.day(expiry)))
    if first_fixing < market.day(expiry):
        raise InputError(
            f"its first coupon fixes on {market.date(first_fixing)}, before the expiry on {expiry}"
        )
    return Option(market.day(expiry), quantity, flows, swap.fixed_rate)
