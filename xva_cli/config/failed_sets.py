"""Which netting sets each fault in a config belongs to, for `--keep-going`."""

import functools
import re

from xva_cli.config.document import Faults, KeyPath
from xva_cli.config.files import InputFiles
from xva_cli.config.settings import Settings
from xva_cli.config.tables import read_table
from xva_cli.errors import InputError


def failed_sets(settings: Settings, files: InputFiles, faults: Faults) -> dict[str, str]:
    """Each faulty netting set's errors. Empty if no set is left, or if any fault is the run's."""
    sections = settings.netting_sets
    errors: dict[str, list[str]] = {section.id: [] for section in sections}
    rows = functools.cache(lambda: _sets_by_row(settings, files))

    def owners(path: KeyPath) -> list[str]:
        match path:
            case ("netting_sets", int(number), *rest) if rest != ["id"]:
                return [sections[number].id]
            case ("market", "credit", name, *_) if name != settings.own_credit:
                return [section.id for section in sections if section.counterparty == name]
        return []

    for message in dict.fromkeys(faults.messages):
        if message in faults.keys:
            claims = [owners(path) for path in faults.keys[message]]
        else:
            place = re.match(r".*?:\d+(?=: )", message)
            claims = [[name] if place and (name := rows().get(place[0])) in errors else []]
        if not all(claims):
            return {}
        for name in {name for claim in claims for name in claim}:
            errors[name].append(message)
    failed = {name: "\n".join(messages) for name, messages in errors.items() if messages}
    return failed if len(failed) < len(errors) else {}


def _sets_by_row(settings: Settings, files: InputFiles) -> dict[str, str]:
    """The netting set that each row of the trade file names, by `file:line`."""
    if settings.trades is None:
        return {}
    try:
        table = read_table(files, settings.trades)
        names = zip(table.lines, table.texts("netting_set"), strict=True)
    except InputError:
        return {}
    return {f"{table.name}:{line}": name for line, name in names}
