"""The one reader of XML. Its elements know their lines, and which of them have been read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from xva_cli.errors import InputError
from xva_cli.inputs.files import decode, read_file

DEEPEST = 50
MOST_ELEMENTS = 5_000_000
_LONGEST_SHOWN = 60
_CODE_PAGE = re.compile(
    rb"\s*<\?xml[^>]*encoding=.(iso-8859-(?:[1-9]|15)|windows-125[0-8]|shift_jis|gbk|big5)['\"]",
    re.IGNORECASE,
)


@dataclass(slots=True, eq=False)
class Element:
    """An element. One that is blank, with no text and no attribute in it, counts as absent."""

    tag: str
    line: int
    attributes: dict[str, str]  # those that have not been read
    children: list["Element"] = field(default_factory=list)
    text: str = ""
    is_read: bool = False  # of its text
    is_skipped: bool = False

    def fault(self, text: str) -> InputError:
        return InputError(f"line {self.line}: {self.tag:.{_LONGEST_SHOWN}}: {text}")

    @property
    def is_blank(self) -> bool:
        return not (self.text or self.attributes) and all(one.is_blank for one in self.children)

    def has(self, tag: str) -> bool:
        """Tells whether there is a child of that name, even a blank one."""
        return any(child.tag == tag for child in self.children)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag and not child.is_blank]

    def find(self, tag: str) -> "Element | None":
        """Returns the child of that name, and refuses a second one."""
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].fault(f"{self.tag} has one already, on line {found[0].line}")
        return found[0] if found else None

    def child(self, tag: str) -> "Element":
        if found := self.find(tag):
            return found
        raise self.fault(f"{tag} is missing")

    def read(self) -> str:
        self.is_read = True
        return self.text

    def attribute(self, name: str) -> str:
        """Takes an attribute's value, which is empty if there is none."""
        return self.attributes.pop(name, "")

    def skip(self, *tags: str) -> None:
        """Counts these children as read, with all that they hold."""
        for child in self.children:
            child.is_skipped |= child.tag in tags

    def unread(self, above: str = "") -> Iterator[tuple[int, str]]:
        """Yields the line and the path of each text and attribute below that nothing has read."""
        for name in self.attributes:
            yield self.line, f"{above}{self.tag:.{_LONGEST_SHOWN}}@{name:.{_LONGEST_SHOWN}}"
        if self.text and not self.is_read:
            yield self.line, f"{above}{self.tag:.{_LONGEST_SHOWN}}"
        for child in self.children:
            if not child.is_skipped:
                yield from child.unread(f"{self.tag:.{_LONGEST_SHOWN}}/")


class _TreeBuilder(ContentHandler):
    """Builds the tree while it is parsed, so that a limit stops the parser."""

    def __init__(self, name: str, lines_before: int) -> None:
        super().__init__()
        self.name = name
        self.lines_before = lines_before
        self.parser = create_parser(forbid_dtd=True)
        self.parser.setContentHandler(self)
        self.open = [Element("", 0, {})]
        self.texts: list[list[str]] = [[]]
        self.count = 0

    def line(self) -> int:
        return int(self.parser.getLineNumber()) + self.lines_before

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self.count += 1
        if len(self.open) > DEEPEST or self.count > MOST_ELEMENTS:
            raise InputError(
                f"{self.name}:{self.line()}: XML is limited to {DEEPEST} levels of nesting and "
                f"{MOST_ELEMENTS:,} elements"
            )
        stated = {
            key: value.strip()
            for key, value in attrs.items()
            if value.strip() and not key.startswith(("xmlns", "xsi:"))
        }
        element = Element(name, self.line(), stated)
        self.open[-1].children.append(element)
        self.open.append(element)
        self.texts.append([])

    def characters(self, content: str) -> None:
        self.texts[-1].append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        self.open.pop().text = "".join(self.texts.pop()).strip()


def _code_page(content: bytes) -> str | None:
    """Returns the code page that a file declares, unless it has since been saved as UTF-8."""
    try:
        content.decode()
    except UnicodeError:
        if match := _CODE_PAGE.match(content[:200]):
            return match[1].decode()
    return None


def read_xml(path: Path, root: str) -> Element:
    """Reads a file whose outermost element is ``root``.

    A document type is refused, so no entity is expanded and nothing is fetched.
    """
    content = read_file(path)
    whole = decode(content, str(path), _code_page(content))
    text = whole.lstrip()
    if not text:
        raise InputError(f"{path} is empty")
    builder = _TreeBuilder(str(path), whole.count("\n", 0, len(whole) - len(text)))
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except SAXParseException as error:
        line = (error.getLineNumber() or 0) + builder.lines_before
        raise InputError(f"{path}:{line}: this is not valid XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise InputError(f"{path}: a DOCTYPE or an entity is not allowed; remove it") from None
    (found,) = builder.open[0].children
    if found.tag != root:
        raise InputError(f"{path}: its outermost element should be {root}, not {found.tag:.60}")
    return found
