"""What one trade of ORE becomes, and what it needs of the market."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeAlias

from xva_cli.importers.ore import indices, values
from xva_cli.importers.ore.indices import OreIndex
from xva_cli.inputs.xml_reader import Element

Terms: TypeAlias = dict[str, Any]  # the keys of one of our trades, or of a leg


@dataclass
class ConvertedTrade:
    """One trade of ORE while it is converted. Most become one trade of ours, and a few several."""

    id: str
    spot_days: int = 0  # of the FX conventions
    counterparty: str = ""
    netting_set: str = ""
    parts: list[Terms] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # where ours is not quite ORE's trade
    currencies: set[str] = field(default_factory=set)
    indices: set[OreIndex] = field(default_factory=set)
    calendars: set[str] = field(default_factory=set)
    fx_sources: dict[str, str] = field(default_factory=dict)  # the pair of each FX index
    fx_rates: dict[str, float] = field(default_factory=dict)  # agreed ones, by pair
    dates: list[date] = field(default_factory=list)  # on which something starts or is decided
    due: set[date] = field(default_factory=set)  # the days of its payments and expiries
    exercised_on: date | None = None
    # Each option that the file does not show as exercised, after its first day of notice.
    undecided: list[tuple[date, Terms]] = field(default_factory=list)

    def currency(self, parent: Element, tag: str = "Currency") -> str:
        self.currencies.add(found := values.required(parent, tag, values.currency))
        return found

    def index(self, parent: Element, currency: str, tag: str = "Index") -> OreIndex:
        found = values.required(parent, tag, indices.index)
        if found.currency != currency:
            raise parent.child(tag).fault(
                f"paying a {found.currency} rate in {currency} is not supported"
            )
        self.indices.add(found)
        self.calendars.add(found.calendar)
        return found

    def fx_index(self, parent: Element, currencies: set[str]) -> bool:
        """Reads any FXIndex, which must be of these currencies. Returns whether there is one."""
        if (pair := values.optional(parent, "FXIndex", indices.fx_pair)) is None:
            return False
        element = parent.child("FXIndex")
        if {pair[:3], pair[3:]} != currencies:
            raise element.fault(f"it should be a rate between {' and '.join(sorted(currencies))}")
        self.fx_sources[element.text] = pair
        return True

    def add_payment(self, amount: float, currency: str, day: date) -> None:
        """Adds a payment to us as a trade of its own. As in ORE, a holiday does not move it."""
        self.dates.append(day)
        self.due.add(day)
        payment = {"fee": amount, "fee_date": day, "calendar": "NONE"}
        self.parts.append({"type": "fee", "currency": currency, **payment})

    def trades(self) -> list[Terms]:
        """Returns our trades. The first has the id, and the others a suffix such as /2."""
        return [
            {"id": f"{self.id}/{number}" if number > 1 else self.id, **terms}
            for number, terms in enumerate(self.parts, 1)
        ]

    def note_due(self, today: date) -> None:
        if today in self.due:
            self.notes.append("we count what is due on the valuation date, and ORE may not")

    def decline_before(self, today: date) -> None:
        """Marks as not exercised the options that are past a day of notice, as ORE takes them."""
        for day, terms in self.undecided:
            if day < today:
                terms["exercised"] = False
                self.notes.append("an exercise date has passed, and it is taken as not exercised")
