"""Which netting sets each fault in a config belongs to, for `--keep-going`."""

from collections import defaultdict

from xva_cli.config.market.credit_names import CreditNames
from xva_cli.config.settings import Settings
from xva_cli.inputs.faults import Fault, Faults


def failed_sets(settings: Settings, names: CreditNames, faults: Faults) -> dict[str, str]:
    """Returns the errors of each faulty netting set, by id.

    A set that only a trade or a balance names is among them. The result is empty if the run cannot
    go on: no set is sound, or a fault belongs to the whole run.
    """
    sections = settings.netting_sets
    errors: dict[str, list[str]] = {section.id: [] for section in sections}
    by_credit = defaultdict[str | None, list[str]](list)
    for section in sections:
        for name in (section.counterparty, names.proxy_of(section.counterparty)):
            by_credit[name].append(section.id)
    ours = (settings.own_credit, names.proxy_of(settings.own_credit or ""))

    def owners(fault: Fault) -> list[str]:
        if fault.netting_set:
            return [fault.netting_set]
        match fault.key:
            case ("netting_sets", int(number), *rest) if rest != ["id"]:
                return [sections[number].id]
            case ("market", "credit", str(name), *_) if name not in ours:
                return by_credit[name]
        return []

    for fault in faults.records:
        if not (ids := owners(fault)):
            return {}
        for owner in ids:
            errors.setdefault(owner, []).append(str(fault))
    failed = {name: "\n".join(dict.fromkeys(texts)) for name, texts in errors.items() if texts}
    return failed if len(failed) < len(errors) else {}
