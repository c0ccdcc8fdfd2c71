"""Which netting sets each fault in a config belongs to, for `--keep-going`."""

from collections import defaultdict

from xva_cli.config.settings import Settings
from xva_cli.inputs.faults import Fault, Faults


def failed_sets(settings: Settings, faults: Faults) -> dict[str, str]:
    """Returns the errors of each faulty netting set, by id.

    It is empty if the run cannot go on: no set is sound, or a fault belongs to the whole run.
    """
    sections = settings.netting_sets
    errors: dict[str, list[str]] = {section.id: [] for section in sections}
    by_counterparty = defaultdict[str, list[str]](list)
    for section in sections:
        by_counterparty[section.counterparty].append(section.id)

    def owners(fault: Fault) -> list[str]:
        if fault.netting_set in errors:
            return [fault.netting_set]
        match fault.key:
            case ("netting_sets", int(number), *rest) if rest != ["id"]:
                return [sections[number].id]
            case ("market", "credit", str(name), *_) if name != settings.own_credit:
                return by_counterparty[name]
        return []

    for fault in faults.records:
        if not (names := owners(fault)):
            return {}
        for name in names:
            errors[name].append(str(fault))
    failed = {name: "\n".join(dict.fromkeys(texts)) for name, texts in errors.items() if texts}
    return failed if len(failed) < len(errors) else {}
