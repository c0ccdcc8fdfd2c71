"""SA-CCR along one path: on each day the trades are booked again, on that day's own market."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tests.twins.joint_valuation import JointPath
from tests.twins.margin import initial_margin, variation_margin
from xva_cli.basel.margining import margining_of
from xva_cli.basel.positions import describe, held_today
from xva_cli.basel.sa_ccr import exposure_at_default, weighted_maturity
from xva_cli.engine.simulate.trade_values import TradeValues, trade_cube
from xva_cli.margin.csa import schemes_of
from xva_cli.trades.flows import Flows, Trade


@dataclass
class PathCurve:
    path: object
    name: str
    day: int

    def discount(self, days):
        bond = np.vectorize(lambda lag: self.path.bond(self.name, self.day, self.day + int(lag)))
        return bond(days) if np.size(days) else np.zeros(0)

    def log_discount(self, days):
        return np.log(self.discount(days))


class AgedPath:
    """Path ``number`` of a `Run`. Its value and its SIMM are the run's own."""

    def __init__(self, run, number):
        self.run, self.number, self.joint = run, number, JointPath(run, number)
        self.market, self.csa = self.joint.market, run.netting_set.csa
        self.fixings = self._fixings()
        self.outcomes = {trade.id: self._outcome(trade) for trade in run.netting_set.trades}

    def _path_of(self, curve):
        return self.joint.paths.get(self.market.curves[curve].currency)

    def _fixings(self):
        """Daily rates that compound to the path's bank accounts. Only a running caplet minds."""
        fixings, days = {}, np.arange(max(self.run.days) + 2)
        for name, index in self.market.indices.items():
            if index.curve in self.market.curves and (path := self._path_of(index.curve)):
                known = list(self.run.days)
                logs = [np.log(path.account(index.curve, day)) for day in known]
                rates = np.expm1(np.diff(np.interp(days, known, logs))) * 360
                dated = zip(map(self.market.date, days), rates.tolist(), strict=False)
                fixings[name] = dict(dated) | dict(self.market.fixings.get(name, {}))
        return fixings

    def market_on(self, day):
        market, today = self.market, self.market.date(day)
        curves = {name: PathCurve(self._path_of(name), name, day) for name in market.curves}
        currencies = {
            name: replace(terms, spot=self.joint.price(name, day), spot_day=0, through=None)
            for name, terms in market.currencies.items()
            if name in self.joint.paths
        }
        # No add-on depends on a past FX rate.
        past = {today - timedelta(back): 1.0 for back in range(400)}
        return replace(
            market,
            today=today,
            curves=curves,
            currencies=currencies,
            fixings={
                name: {when: rate for when, rate in rates.items() if when < today}
                for name, rates in self.fixings.items()
            },
            fx_fixings={first + second: past for first in currencies for second in currencies},
        )

    def _outcome(self, trade):
        """The day after which a trade's terms say how it was exercised, and what they then say."""
        if trade.bermudans:
            return self._bermudan_outcome(trade)
        if trade.terms.type in ("swaption", "swap") and trade.options:
            (option,) = trade.options
            path = self.joint.paths[trade.currency]
            worth = path.linear(option.underlying, option.expiry)
            return option.expiry, {"exercised": bool(worth > 0)}
        if trade.fx and trade.fx.options and not trade.fx.options[0].cash:
            foreign, domestic, expiry, delivery, strike, side, *_ = trade.fx.options[0]
            forward = self.joint.forward(foreign, domestic, expiry, delivery)
            return expiry, {"exercised": bool(side * (forward - strike) > 0)}
        return 0, {}

    def _bermudan_outcome(self, trade):
        """It was exercised on the first day on which the engine gives it its swap's value."""
        (option,), run = trade.bermudans, self.run
        chunk = run.space.run(range(run.space.weights.size))
        alone = Trade("", currency=trade.currency, bermudans=(option,))
        ((values, _),) = TradeValues([alone], run.plan)(chunk)
        cube = dict(zip(run.plan.grid.days, trade_cube(chunk, values)[:, self.number], strict=True))
        for chance, day in enumerate(option.expiries):
            swap = self.joint.paths[trade.currency].linear(Flows.join(option.periods[chance:]), day)
            unit = option.quantity * self.joint.price(trade.currency, day)
            if swap > 0 and abs(cube[day] / unit - swap) < 1e-9:
                return day, {"exercised_on": self.market.date(day)}
        return option.expiries[-1], {"exercised": False}

    def contracts(self, day):
        """The day's contracts, and their weighted maturity."""
        market, contracts, lives = self.market_on(day), [], []
        for trade in self.run.netting_set.trades:
            decided, keys = self.outcomes[trade.id]
            terms = trade.terms.model_copy(update=keys if day > decided else {})
            positions, own = map(held_today, describe(terms.resolve(market), market))
            contracts += [
                item.todays_contract("", market, self.run.job.capital) for item in positions
            ]
            lives += [(life.todays_notional(market), life.maturity / 365) for life in own]
        return contracts, weighted_maturity(lives)

    def balances(self):
        """By date: the VM and the IM held after that date's own call, in the CSA's currency."""
        csa, run, found = self.csa, self.run, {}
        cash = csa.collateral_currency or self.market.currency
        vm = csa.variation.collected.opening_balance - csa.variation.posted.opening_balance
        im = [side.opening_balance for side in csa.obligations[2:]]
        last = 0
        for day in run.plan.grid.days.tolist():
            if day > 0:
                move = self.joint.price(cash, day) / self.joint.price(cash, last)
                move *= self.unit(last) / self.unit(day)
                vm *= move / self.joint.paths[cash].discount(last, day)
                value = run.value(self.number, day)[0] / self.unit(day)
                vm = variation_margin(vm, value, csa.variation)
                if csa.initial:
                    known = max(
                        d for d, row in run.days.items() if d <= day and row["margin_row"] >= 0
                    )
                    simms = run.margins(self.number, known) / self.unit(day)
                    im = initial_margin([move * amount for amount in im], simms, csa)
            found[day], last = (vm, im[0]), day
        return found

    def unit(self, day):
        return self.joint.price(self.csa.currency or self.market.currency, day)

    def figures(self, days):
        """Yields for each day each scheme's EAD and capital, as docs/kva.md defines them."""
        capital, run = self.run.job.capital, self.run
        party = capital.counterparty(run.netting_set.counterparty)
        balances = self.balances() if self.csa else {}
        for day in days:
            contracts, maturity = self.contracts(day)
            maturity = max(maturity, 1)
            discount = (1 - np.exp(-0.05 * maturity)) / (0.05 * maturity)
            weight = 0.65 * party.cva_weight(capital.parameters) / 1.4 * maturity * discount
            weight += capital.ratio * party.risk_weight
            row = []
            for scheme in schemes_of(self.csa):
                held = ()
                if scheme != "none":
                    (vm, im), unit = balances[day], self.unit(day)
                    im *= scheme == "vm_im"
                    nica = im + self.csa.variation.independent_amount
                    margining = margining_of(self.csa, 1, capital.parameters, unit)
                    held = unit * (vm + im), unit * nica, margining
                value = run.value(self.number, day)[0]
                ead = exposure_at_default(contracts, capital.parameters, value, *held).ead
                row += [ead, weight * ead]
            yield row
