"""Reading a CRIF file."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar, get_args

from xva_cli.config.date_cells import period_in
from xva_cli.config.tables import Table
from xva_cli.errors import InputError, unknown
from xva_cli.margin.crif import PRODUCT_CLASSES, SUBCURVES, CrifRow, RiskType
from xva_cli.margin.simm import TENORS, SimmParameters
from xva_cli.market.market import usd_per_unit
from xva_cli.market.periods import Period

Label = TypeVar("Label", bound=str)

_RISK_TYPES: tuple[RiskType, ...] = get_args(RiskType)
_OPTIONAL = (
    "tradeid", "portfolioid", "productclass", "label2", "amount", "amountcurrency", "amountusd",
)  # fmt: skip
_LARGEST_AMOUNT = 1e18


def parse_fx(assignments: Iterable[str]) -> dict[str, float]:
    """From options such as EURUSD=1.145."""
    quotes = {}
    for assignment in assignments:
        match = re.fullmatch(
            r"(USD[A-Z]{3}|[A-Z]{3}USD)=(\d{1,9}(?:\.\d{1,20})?)", assignment.upper()
        )
        if not match or float(match[2]) == 0:
            raise InputError(f"--fx {assignment}: write a rate against USD, like EURUSD=1.145")
        quotes[match[1]] = float(match[2])
    return quotes


def read_crif(
    table: Table, parameters: SimmParameters, fx: Mapping[str, float], portfolio: str | None = None
) -> list[CrifRow]:
    """The rows, or those of one portfolio. The error lists every row that is not understood."""
    if not table.present("amount_usd"):
        table.find("amount_currency")
    required = {name: table.texts(name) for name in ("risktype", "qualifier", "label1")}
    columns = required | {name: _cells(table, name) for name in _OPTIONAL}
    if portfolio is not None and portfolio not in columns["portfolioid"]:
        known = set(filter(None, columns["portfolioid"]))
        raise InputError(f"{table.name}: {unknown('portfolio', portfolio, known)}")
    rows, faults, foreign = {}, [], defaultdict[str, list[int]](list)
    for number, line in enumerate(table.lines):
        cells = {name: column[number] for name, column in columns.items()}
        if portfolio not in (None, cells["portfolioid"]):
            continue
        if not cells["risktype"]:
            faults.append(f"{table.name}:{line}: RiskType is empty; remove totals and notes")
            continue
        if cells["risktype"].lower() not in map(str.lower, _RISK_TYPES):
            foreign[cells["risktype"]].append(line)
            continue
        try:
            rows[number] = _row(table, cells, fx)
        except InputError as error:
            faults.append(f"{table.name}:{line}: {error}")
    if faults or foreign:
        refusals = (
            f"{table.name}:{lines[0]}: the risk type {name!r:.60}"
            f"{f' ({len(lines):,} rows)' * (len(lines) > 1)} is outside the scope of this "
            f"calculator, which takes {' and '.join(_RISK_TYPES)}"
            for name, lines in foreign.items()
        )
        raise InputError(*refusals, *faults)
    _check_regulations(table, rows)
    _check_buckets(table, rows, parameters)
    return list(rows.values())


def _cells(table: Table, name: str) -> list[str]:
    return table.parse(name, lambda text: text) if table.present(name) else [""] * len(table.rows)


def _label(kind: str, text: str, known: Collection[Label]) -> Label:
    for label in known:
        if label.lower() == text.lower():
            return label
    raise InputError(unknown(kind, text[:60], known))


def _currency(column: str, text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise InputError(f"{column} should be a currency such as EUR, not {text!r:.60}")
    return text.upper()


def _tenor(text: str) -> Period:
    period = period_in(text)
    for tenor in TENORS:
        if period and math.isclose(period.years, tenor.years) and period.unit != "BD":
            return tenor
    choices = ", ".join(str(tenor).lower() for tenor in TENORS)
    raise InputError(f"Label1 should be one of SIMM's tenors ({choices}), not {text!r:.60}")


def _row(table: Table, cells: Mapping[str, str], fx: Mapping[str, float]) -> CrifRow:
    risk_type = _label("risk type", cells["risktype"], _RISK_TYPES)
    is_delta = risk_type == "Risk_IRCurve"
    return CrifRow(
        cells["portfolioid"],
        risk_type,
        _currency("Qualifier", cells["qualifier"]),
        _tenor(cells["label1"]),
        _label("sub-curve (Label2)", cells["label2"], SUBCURVES) if is_delta else "",
        *_amounts(table, cells, fx),
        cells["tradeid"],
        _label("product class", cells["productclass"] or "RatesFX", PRODUCT_CLASSES),
    )


def _amounts(
    table: Table, cells: Mapping[str, str], fx: Mapping[str, float]
) -> tuple[float, str, float]:
    """The amount, its currency, and the amount in USD."""
    amount, usd = (
        table.number(text) if text else None for text in (cells["amount"], cells["amountusd"])
    )
    if max(abs(amount or 0), abs(usd or 0)) > _LARGEST_AMOUNT:
        raise InputError(f"an amount is limited to {_LARGEST_AMOUNT:g}")
    if usd is not None and (amount is None or not cells["amountcurrency"]):
        return usd, "USD", usd
    if amount is None:
        raise InputError("it has neither Amount nor AmountUSD")
    currency = _currency("AmountCurrency", cells["amountcurrency"])
    if usd is None:
        if (rate := usd_per_unit(currency, fx)) is None:
            raise InputError(
                f"the amount is in {currency}; fill AmountUSD, or give --fx {currency}USD=RATE"
            )
        return amount, currency, amount * rate
    # Either figure may have been rounded to whole units.
    if amount * usd < 0 or (currency == "USD" and abs(amount - usd) > 1):
        raise InputError(f"Amount, {amount:,} {currency}, contradicts AmountUSD, {usd:,}")
    return amount, currency, usd


def _check_regulations(table: Table, rows: Mapping[int, CrifRow]) -> None:
    """Rows of different regimes are margined apart, so netting them would be wrong."""
    for column in table.present("collect_regulations", "post_regulations"):
        texts, regimes = table.texts(column), dict[str, set[str]]()
        for number, row in rows.items():
            names = set(re.findall(r"\w+", texts[number].upper()))
            if regimes.setdefault(row.portfolio, names) != names:
                raise InputError(
                    f"{table.name}:{table.lines[number]}: {column} differs within portfolio "
                    f"{row.portfolio!r}; give the rows of one regulation at a time"
                )


def _check_buckets(table: Table, rows: Mapping[int, CrifRow], parameters: SimmParameters) -> None:
    """The currency sets the bucket. A stated one that differs hints at a misspelt currency."""
    stated, warned = _cells(table, "bucket"), set()
    for number, row in rows.items():
        bucket, given = parameters.bucket(row.currency), stated[number].removesuffix(".0")
        if row.subcurve and given not in ("", bucket) and row.currency not in warned:
            warned.add(row.currency)
            logging.getLogger("xva").warning(
                "%s:%d: %s is taken as bucket %s, as in SIMM %s, and not as bucket %.20s",
                *(table.name, table.lines[number], row.currency, bucket, parameters.version, given),
            )
