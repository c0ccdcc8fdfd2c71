"""What describes each credit name: `market.credit`, the counterparties and the long table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xva_cli.config.market.sections import CreditSection, MarketSection
from xva_cli.errors import InputError
from xva_cli.inputs.document import Document, Place
from xva_cli.inputs.faults import Fault
from xva_cli.inputs.sections import Section, validate

_SPREAD_KEYS = {"proxy_spread", "proxy_spread_bp"}
_CURVE_KEYS = {"file", "rows", "spread", "spread_bp", "series"}


class CreditRow(NamedTuple):
    """A counterparty's row of a table, as keys of `market.credit`."""

    place: Place
    terms: dict[str, Any]
    faults: tuple[Fault, ...] = ()


@dataclass(frozen=True)
class CreditNames:
    """The credit names of a run. Keys under `market.credit` are laid over a name's row."""

    section: MarketSection
    rows: Mapping[str, CreditRow] = field(default_factory=dict)
    own: str | None = None
    counterparties: Collection[str] | None = None  # of the netting sets; None if all names count

    def known(self) -> dict[str, None]:
        """Returns the names that a netting set may have as its counterparty.

        With only the long table, any name is tried there. A table of counterparties must list
        them, or a missing row would mean the default recovery.
        """
        tried = self.counterparties if self.section.credit_curves and not self.rows else None
        return dict.fromkeys([*self.section.credit, *self.rows, *(tried or ())])

    def is_described(self, name: str) -> bool:
        """Returns whether a name may have a curve, though no netting set need use it."""
        return bool(name in self.section.credit or name in self.rows or self.section.credit_curves)

    def used(self) -> dict[str, None]:
        """Returns our own name and the known counterparties, and the proxies of those."""
        if self.counterparties is None:
            names = list(self.section.credit)
        else:
            known = self.known()
            names = [name for name in self.counterparties if name in known]
        if self.own and self.is_described(self.own):
            names.insert(0, self.own)
        proxies = filter(None, map(self.proxy_of, names))
        return dict.fromkeys([*names, *filter(self.is_described, proxies)])

    def proxy_of(self, name: str) -> str | None:
        return self.terms(name).get("proxy")

    def terms(self, name: str) -> dict[str, Any]:
        """Returns the keys that are stated for a name."""
        entry = stated_keys(self.section.credit[name]) if name in self.section.credit else {}
        row = self.rows[name].terms if name in self.rows else {}
        replaced = set[str]()
        if entry.keys() & _CURVE_KEYS:
            replaced |= {"series", "proxy", *_SPREAD_KEYS}
        if "proxy" in entry:
            replaced.add("series")
        if entry.keys() & _SPREAD_KEYS:
            replaced |= _SPREAD_KEYS
        if "wrong_way" in entry:
            entry["wrong_way"] = row.get("wrong_way", {}) | stated_keys(entry["wrong_way"])
        return {key: value for key, value in row.items() if key not in replaced} | entry

    def overruled(self, name: str) -> list[str]:
        """Returns a warning if `market.credit` replaces something that the name's row states."""
        if name not in self.rows or name not in self.section.credit:
            return []
        row = self.rows[name]
        terms = self.terms(name)
        lost = [key for key, value in row.terms.items() if not _keeps(terms.get(key), value)]
        columns = " and ".join("curve" if key == "series" else key for key in lost)
        return [f"{row.place}: market.credit.{name} replaces its {columns}"] if lost else []

    def source(self, name: str) -> tuple[CreditSection, bool]:
        """Returns a name's whole section, and whether the long table is to give its recovery."""
        terms = self.terms(name)
        if name not in self.rows and terms.keys() & (_CURVE_KEYS - {"series"}):
            return self.section.credit[name], False  # its entry says all, and is already valid
        table = self.section.credit_curves
        is_listed = not terms.keys() & {"proxy", *_CURVE_KEYS - {"series"}}
        takes_recovery = is_listed and "recovery" not in terms
        if is_listed:
            if terms.keys() & _SPREAD_KEYS:
                raise InputError("a proxy_spread needs a proxy")
            if table is None:
                raise InputError(
                    "give exactly one of file, rows, spread, spread_bp, proxy, "
                    "or name a table of all curves under market.credit_curves"
                )
            terms = {**stated_keys(table), "series": name, **terms}
        return validate(CreditSection, Document("its keys", terms)), takes_recovery


def _keeps(final: Any, stated: Any) -> bool:
    return bool(stated.items() <= final.items() if isinstance(stated, dict) else final == stated)


def stated_keys(section: Section) -> dict[str, Any]:
    """Returns the keys that a section states, without the defaults of the others."""
    return {
        key: value
        for key, value in section
        if key in section.model_fields_set and value is not None
    }
