"""From the netting sets' exposures to each counterparty's capital, and the book's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from xva_cli.basel.ba_cva import reduced_capital, standalone_capital
from xva_cli.basel.terms import CapitalTerms
from xva_cli.engine.job import NettingSet
from xva_cli.files.rows import Row, Rows, columns, unprinted
from xva_cli.studies.capital.printing import largest_printed


class Exposure(NamedTuple):
    """A netting set's EAD, and its maturity in years before any floor."""

    ead: float
    maturity: float


@dataclass(frozen=True)
class Charges:
    """The sums by counterparty of one measure of exposure, which is `sa_ccr` or `imm`."""

    terms: CapitalTerms
    measure: str
    eads: Mapping[str, float]
    standalone: Mapping[str, float]  # BA-CVA's SCVA

    @classmethod
    def of(
        cls, terms: CapitalTerms, measure: str, exposures: Mapping[NettingSet, Exposure]
    ) -> "Charges":
        rules = terms.parameters.ba_cva
        eads: dict[str, float] = {}
        standalone: dict[str, float] = {}
        for netting_set, (ead, maturity) in exposures.items():
            name = netting_set.counterparty
            weight = terms.counterparty(name).cva_weight(terms.parameters)
            years = max(maturity, rules.least_maturity)
            part = standalone_capital(weight, years, ead, rules, modelled=measure == "imm")
            eads[name] = eads.get(name, 0.0) + ead
            standalone[name] = standalone.get(name, 0.0) + part
        return cls(terms, measure, eads, standalone)

    def assets(self, name: str) -> float:
        """Returns a counterparty's risk-weighted assets for default risk."""
        return self.terms.counterparty(name).risk_weight * self.eads[name]

    def default_risk(self) -> Row:
        assets = math.fsum(map(self.assets, self.eads))
        ead = math.fsum(self.eads.values())
        return {"ead": ead, "rwa": assets, "capital": self.terms.ratio * assets}

    def ba_cva(self) -> float:
        return reduced_capital(self.standalone.values(), self.terms.parameters.ba_cva)


def counterparty_table(measures: list[Charges], *, ba_cva: bool) -> Rows:
    """Returns a row for each counterparty and measure of exposure."""
    rows: list[Row] = []
    for name in measures[0].eads:
        for charges in measures:
            terms = charges.terms.counterparty(name)
            row: Row = {
                "counterparty": name,
                "exposure": charges.measure,
                "sector": terms.sector,
                "grade": terms.grade,
                "ead": charges.eads[name],
                "risk_weight": terms.risk_weight,
                "rwa": charges.assets(name),
            }
            weight = terms.cva_weight(charges.terms.parameters)
            cva = {"cva_weight": weight, "scva": charges.standalone[name]}
            rows.append({**row, **(cva if ba_cva else {})})
    listed = [
        *columns("counterparty exposure sector grade"),
        *columns("ead", "currency"),
        *columns("risk_weight", "1", ".0%"),
        *unprinted("rwa", "currency"),
    ]
    if ba_cva:
        listed += [*unprinted("cva_weight", "1"), *columns("scva", "currency")]
    return largest_printed(listed, rows, "Counterparties", "ead")
