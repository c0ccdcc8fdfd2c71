"""ORE's netting set definitions, as our netting sets and CSAs."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.importers.ore import indices, values
from xva_cli.importers.ore.conversion import ConvertedTrade, Terms
from xva_cli.importers.ore.values import flag, number, optional
from xva_cli.inputs.xml_reader import Element, read_xml

_posted_by = values.one_of({"Bilateral": "both", "CallOnly": "counterparty", "PostOnly": "own"})
_USUAL_MPOR = "2W"  # ORE's default
_DETAILS = ("AgreementType", "CallType", "InitialMarginType", "LegalEntityId")


class Definition(NamedTuple):
    """A netting set's CSA, if it has one, and the terms of it that ours cannot hold."""

    csa: Terms | None = None
    left_out: Sequence[str] = ()


def netting_set_id(parent: Element) -> str:
    """Returns the id of a netting set, joined with any details that ORE tells sets apart by."""
    details = parent.find("NettingSetDetails")
    tags = ("NettingSetId", *_DETAILS) if details else ("NettingSetId",)
    parts = [optional(details or parent, tag, values.name) for tag in tags]
    return "/".join(filter(None, parts))


def read_definitions(path: Path) -> dict[str, Definition]:
    """Reads a netting file. A value that cannot be read is an error."""
    definitions = {}
    faults = []
    for element in read_xml(path, "NettingSetDefinitions").children:
        try:
            if element.tag != "NettingSet":
                raise element.fault("it should be a NettingSet")
            name = netting_set_id(element)
            if name in definitions:
                raise element.fault(f"{name!r} is defined twice")
            definitions[name] = _definition(element)
        except InputError as error:
            faults.append(f"{path}: {error}")
    if faults:
        raise InputError(*faults)
    return definitions


def _definition(element: Element) -> Definition:
    element.skip("Counterparty")  # ORE takes it from the trades
    if optional(element, "ActiveCSAFlag", flag) is False:
        return Definition()
    details = element.child("CSADetails")
    csa: Terms = {}
    if currency := optional(details, "CSACurrency", values.currency):
        csa["currency"] = currency
    mpor = optional(details, "MarginPeriodOfRisk", values.period) or _USUAL_MPOR
    csa |= {"mpor": str(mpor), "vm": _variation_margin(details)}
    posting = optional(details, "InitialMarginType", _posted_by) or "both"
    if optional(details, "ApplyInitialMargin", flag):
        csa["im"] = {
            "posted_by": posting,
            "opening_collected": "called",
            "opening_posted": "called",
        }
    details.skip("CalculateIMAmount", "CalculateVMAmount")  # they steer ORE's capital run
    left_out = _left_out(details, currency)
    left_out += [path.rpartition("/")[2] for _, path in element.unread()]
    return Definition(csa, list(dict.fromkeys(left_out)))


def _amount(text: str) -> float:
    if not 0 <= (amount := number(text)) <= 1e18:
        raise InputError(f"it should be between 0 and 1e18, not {text}")
    return amount


def _variation_margin(details: Element) -> Terms:
    posting = optional(details, "Bilateral", _posted_by) or "both"
    terms: Terms = {"posted_by": posting, "opening_balance": "called"}
    for party, suffix in (("counterparty", "Receive"), ("own", "Pay")):
        threshold = optional(details, f"Threshold{suffix}", _amount) or 0.0
        terms[party] = {"threshold": threshold} if posting in ("both", party) else {}
        terms[party]["mta"] = optional(details, f"MinimumTransferAmount{suffix}", _amount) or 0.0
    independent = details.find("IndependentAmount")
    optional(independent, "IndependentAmountType", values.one_of({"FIXED": True}))
    if held := optional(independent, "IndependentAmountHeld", number):
        terms["independent_amount"] = held
    return terms


def _left_out(details: Element, currency: str | None) -> list[str]:
    """Returns the tags that depart from daily calls of one cash, at its overnight rate."""
    tags = []
    if (name := optional(details, "Index", str)) is not None:
        index = indices.known_index(name)
        if index is None or index.tenor or index.currency != currency:
            tags.append("Index")
    for tag in ("CallFrequency", "PostFrequency"):
        frequency = optional(details.find("MarginingFrequency"), tag, values.period)
        if frequency and frequency.years > 1.5 / 365:
            tags.append(tag)
    spreads = ("CollateralCompoundingSpreadReceive", "CollateralCompoundingSpreadPay")
    tags += [tag for tag in spreads if optional(details, tag, number)]
    if eligible := details.find("EligibleCollaterals"):
        listed = {item.read() for item in values.items(eligible, "Currencies", "Currency")}
        if listed - {currency}:
            tags.append("EligibleCollaterals")
    return tags


class NettingSet(NamedTuple):
    id: str
    counterparty: str
    definition: Definition | None  # None if the netting file does not have it
    trades: list[ConvertedTrade]

    @property
    def csa(self) -> Terms | None:
        return self.definition and self.definition.csa


def netting_sets(
    trades: Sequence[ConvertedTrade], definitions: dict[str, Definition]
) -> list[NettingSet]:
    """Groups the trades. Those of two counterparties never net, nor does a trade with no set."""
    sets: dict[tuple[str, str, str], NettingSet] = {}
    taken = set[str]()
    stated = {trade.netting_set for trade in trades}
    for trade in trades:
        key = (trade.netting_set, trade.counterparty, "" if trade.netting_set else trade.id)
        if key not in sets:
            name = trade.netting_set
            if not name or name in taken:
                name = f"{name}/{trade.counterparty}" if name else trade.id
                while name in taken or name in stated:
                    name += "+"
            taken.add(name)
            sets[key] = NettingSet(name, trade.counterparty, definitions.get(key[0]), [])
        sets[key].trades.append(trade)
    return list(sets.values())


def note_other_sets(sets: Sequence[NettingSet]) -> None:
    """Adds a note to each trade that is not in the netting set that it names."""
    for item in sets:
        for trade in item.trades:
            if not trade.netting_set:
                trade.notes.append("it names no netting set, so it stands alone")
            elif trade.netting_set != item.id:
                trade.notes.append(f"another counterparty has its set, so it is in {item.id}")
