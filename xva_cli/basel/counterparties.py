"""What the capital rules need to know of a counterparty, and the spellings of those terms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from xva_cli.basel.parameters import Parameters, Sector
from xva_cli.errors import InputError, first_few, unknown

Grade: TypeAlias = Literal["investment_grade", "high_yield", "unrated"]
Term: TypeAlias = Literal["sector", "grade", "risk_weight"]

LARGEST_RISK_WEIGHT = 12.5

_SECTORS: dict[str, Sector] = {
    **{name: name for name in get_args(Sector)},
    **dict(zip(("1a", "1b", "2", "3", "4", "5", "6", "7"), get_args(Sector), strict=True)),
    "materials": "industrial",
    "energy": "industrial",
    "transport": "consumer",
    "utilities": "health",
}
_GRADES: dict[str, Grade] = {
    **{name: name for name in get_args(Grade)},
    "ig": "investment_grade",
    "hy": "high_yield",
    "nr": "unrated",
}
_RATINGS: dict[Grade, str] = {
    "investment_grade": r"aaa|(aa?|bbb)[+-]?|(aa?|baa)[1-3]",
    "high_yield": r"(bb?|ccc)[+-]?|(ba?|caa)[1-3]|c[ac]?",
}
_DEFAULTS: dict[Term, str] = {"sector": "other", "grade": "unrated", "risk_weight": "100%"}
_USUAL_RISK_WEIGHTS = (0.02, 1.5)  # or else 0


def parse_sector(text: object) -> Sector:
    """Parses a sector's name, or the number of its row in MAR50.16."""
    if sector := _SECTORS.get(_word(text)):
        return sector
    raise InputError(unknown("sector", f"{text!s:.60}", get_args(Sector)))


def parse_grade(text: object) -> Grade:
    """Parses a grade, its initials, or a long-term rating such as BBB- or Ba1."""
    if grade := _GRADES.get(_word(text)):
        return grade
    for grade, pattern in _RATINGS.items():
        if re.fullmatch(pattern, str(text).strip().lower()):
            return grade
    choices = "IG, HY, NR, or a rating such as BBB-"
    raise InputError(f"unknown grade {text!r:.60}; write {choices}")


def _word(text: object) -> str:
    return re.sub(r"[\s-]+", "_", str(text).strip().lower())


@dataclass(frozen=True)
class Counterparty:
    """A counterparty's regulatory terms. ``missing`` are those that took their default.

    ``risk_weight`` is for default risk. Names with one ``legal_group`` are legally related.
    """

    sector: Sector = "other"
    grade: Grade = "unrated"
    risk_weight: float = 1.0
    legal_group: str | None = None
    missing: tuple[Term, ...] = ()

    @property
    def is_investment_grade(self) -> bool:
        return self.grade == "investment_grade"

    def cva_weight(self, parameters: Parameters) -> float:
        """Returns its risk weight in BA-CVA and SA-CVA (MAR50.16)."""
        weights = parameters.sectors[self.sector]
        return weights.investment_grade if self.is_investment_grade else weights.high_yield


UNDESCRIBED = Counterparty(missing=get_args(Term))


def default_warnings(
    counterparties: Mapping[str, Counterparty], terms: Sequence[Term] = get_args(Term)
) -> list[str]:
    """Returns a warning for each of ``terms`` that some counterparties lack, with their names.

    It also warns of risk weights that look like a slip of units.
    """
    warnings = []
    low, high = _USUAL_RISK_WEIGHTS
    weights = ((name, item.risk_weight) for name, item in counterparties.items())
    odd = [f"{name} ({size:.2%})" for name, size in weights if size and not low <= size <= high]
    if odd and "risk_weight" in terms:
        warnings.append(f"the risk_weight of {first_few(odd)} is unusual; check its unit")
    for term in terms:
        if names := [name for name, item in counterparties.items() if term in item.missing]:
            warnings.append(
                f"no {term} is given for {first_few(names)}, so capital takes {_DEFAULTS[term]}; "
                "state it in the table of counterparties or under market.credit"
            )
    return warnings
