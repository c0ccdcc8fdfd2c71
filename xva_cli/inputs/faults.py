"""Faults in the input, collected as records so that one attempt shows them all."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xva_cli.errors import InputError
from xva_cli.inputs.document import Document, Key, KeyPath, Place


class Fault(NamedTuple):
    """One thing that is wrong with the input."""

    text: str
    place: Place | None = None  # None if the text says where it is
    key: KeyPath | None = None  # the part of the config that it invalidates
    netting_set: str | None = None  # the one that a faulty trade or row belongs to

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.place else self.text


@dataclass
class Faults:
    """Collects every fault in a config, so that one attempt shows them all."""

    document: Document
    records: list[Fault] = field(default_factory=list)

    @property
    def keys(self) -> list[KeyPath]:
        """Returns the key paths of the parts of the config that are at fault."""
        return [fault.key for fault in self.records if fault.key is not None]

    @contextlib.contextmanager
    def at(self, *path: Key, place: Place | None = None) -> Iterator[None]:
        """Records an InputError from the block under this key, and carries on after the block.

        ``place`` is for a key that is written somewhere other than in the config.
        """
        try:
            yield
        except InputError as error:
            place = place or self.document.place(path)
            self.records += [Fault(text, place, path) for text in error.faults]

    def note(self, path: KeyPath, *messages: str) -> None:
        """Records faults under ``path`` whose messages already say where they were found."""
        self.records += [Fault(message, key=path) for message in messages]

    def check(self) -> None:
        """Raises an InputError that lists the faults, if there are any."""
        refuse(self.records)


def refuse(faults: Sequence[Fault]) -> None:
    """Raises an InputError that lists each distinct message of ``faults``, if there are any."""
    if faults:
        raise InputError(*dict.fromkeys(map(str, faults)))
