"""Each netting set's exposure at default under SA-CCR or the internal model, and their tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xva_cli.basel.internal_model import InternalModel, internal_model
from xva_cli.basel.margin_period import business_days
from xva_cli.basel.sa_ccr import ContractPart, HedgingSet, SaCcr
from xva_cli.engine.job import Job, NettingSet
from xva_cli.engine.result import NettingSetResult
from xva_cli.files.rows import Row, Rows, columns, unprinted
from xva_cli.periods import Period
from xva_cli.studies.capital.printing import largest_printed
from xva_kernels.capital.records import BUCKETS

_BUCKETS = [f"bucket_{number + 1}" for number in range(BUCKETS)]
_LONGEST_STEP = Period(3, "M")


class ModelledSet(NamedTuple):
    """A netting set under the internal model, with the MPOR at which it was simulated."""

    figures: InternalModel
    mpor_days: int | None

    @classmethod
    def of(cls, job: Job, result: NettingSetResult) -> "ModelledSet":
        grid, netting_set, parameters = result.grid, result.netting_set, job.capital.parameters
        year = job.market.day(Period(1, "Y").after(job.market.today))
        within, after = (
            grid.to_grid_weights(np.diff(limit(grid.buckets, year)).astype(float))
            for limit in (np.minimum, np.maximum)
        )
        discounts = job.market_of(netting_set).discount.discount(grid.days)
        first = float(within @ (discounts * result.effective_ee))
        later = float(after @ result.profiles[f"epe_{result.own_scheme}"].mean)
        figures = internal_model(
            result.eepe, first, later, job.capital.alpha, parameters.internal_model
        )
        csa = netting_set.csa
        return cls(figures, business_days(csa.margin_period, parameters) if csa else None)

    def entry(self) -> Row:
        return {"mpor_days": self.mpor_days, **self.figures._asdict()}


def coarse_step_warnings(job: Job) -> list[str]:
    step = job.simulation.step
    if step.years <= _LONGEST_STEP.years:
        return []
    return [
        f"simulation.step is {step}, which leaves few dates in the first year; the internal "
        f"model needs {_LONGEST_STEP} or less"
    ]


def late_exposure_warnings(result: NettingSetResult) -> list[str]:
    """Warns of a netting set whose exposure all comes after the year that EAD looks at."""
    if result.eepe > 0 or not result.effective_ee.any():
        return []
    return [
        f"netting set {result.netting_set.id!r}: no path has exposure in the first year, so its "
        "internal-model EAD and the BA-CVA on that are 0, although it has exposure later"
    ]


def sa_ccr_entry(figures: SaCcr) -> Row:
    """Returns the figures that the JSON and the table of netting sets give."""
    names = "value collateral nica mpor_days rc add_on multiplier ead_before_cap ead maturity"
    return {name: getattr(figures, name) for name in names.split()}


def sa_ccr_tables(found: Mapping[NettingSet, SaCcr], currency: str) -> dict[str, Rows]:
    """Returns SA-CCR by netting set, by hedging set, and by trade or part of a trade."""
    sets = [{"netting_set": item.id, **sa_ccr_entry(each)} for item, each in found.items()]
    hedging_sets: list[Row] = []
    trades: list[Row] = []
    for item, each in found.items():
        for hedging_set in each.hedging_sets:
            keys = {"netting_set": item.id, "class": hedging_set.asset_class}
            keys["hedging_set"] = hedging_set.name
            hedging_sets.append({**keys, **_hedging_set_row(hedging_set)})
            trades += [{**keys, **_trade_row(part)} for part in hedging_set.parts]
    set_columns = [
        *columns("netting_set"),
        *columns("value collateral", "currency"),
        *unprinted("nica", "currency"),
        *unprinted("mpor_days", "business days"),
        *columns("rc add_on", "currency"),
        *columns("multiplier", "1", ".3f"),
        *unprinted("ead_before_cap", "currency"),
        *columns("ead", "currency"),
        *columns("maturity", "year", ".2f"),
    ]
    labels = columns("netting_set class hedging_set")
    hedging_columns = [
        *labels,
        *unprinted(" ".join(_BUCKETS), "currency"),
        *columns("effective_notional", "currency"),
        *columns("factor", "1", ".2%"),
        *columns("add_on", "currency"),
    ]
    trade_columns = [
        *labels,
        *columns("trade"),
        *columns("notional", "currency"),
        *columns("start end maturity expiry", "year"),
        *columns("forward strike bucket", "1"),
        *columns("duration", "year"),
        *columns("adjusted_notional", "currency"),
        *columns("delta maturity_factor", "1"),
        *columns("effective_notional", "currency"),
    ]
    return {
        "sa_ccr": largest_printed(set_columns, sets, f"SA-CCR, in {currency}", "ead"),
        "hedging_sets": largest_printed(hedging_columns, hedging_sets, "Hedging sets", "add_on"),
        "trades": Rows(trade_columns, trades, printed=[]),
    }


def _hedging_set_row(hedging_set: HedgingSet) -> Row:
    return {
        **dict(zip(_BUCKETS, hedging_set.buckets or [None] * BUCKETS, strict=True)),
        "effective_notional": hedging_set.effective_notional,
        "factor": hedging_set.factor,
        "add_on": hedging_set.add_on,
    }


def _trade_row(part: ContractPart) -> Row:
    contract, option = part.contract, part.contract.option
    has_period = part.duration is not None
    names = "bucket duration adjusted_notional delta maturity_factor effective_notional"
    return {
        "trade": contract.trade,
        "notional": contract.notional,
        "start": contract.start if has_period else None,
        "end": contract.end if has_period else None,
        "maturity": contract.maturity,
        **{name: getattr(option, name, None) for name in ("expiry", "forward", "strike")},
        **{name: getattr(part, name) for name in names.split()},
    }


def internal_model_table(found: Mapping[NettingSet, ModelledSet], currency: str) -> Rows:
    listed = [
        *columns("netting_set"),
        *columns("mpor_days", "business days"),
        *columns("eepe ead", "currency"),
        *columns("maturity capped_maturity", "year", ".2f"),
    ]
    rows = [{"netting_set": item.id, **each.entry()} for item, each in found.items()]
    return largest_printed(listed, rows, f"Internal model, in {currency}", "ead")
