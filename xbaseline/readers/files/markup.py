"""XML, with no entities: they could expand without bound, or draw in other files."""

from xml.etree import ElementTree

from ..errors import FormatError

_MOST_TAGS = 2**22


def parse_xml(text: str, what: str = "it") -> ElementTree.Element:
    """It takes decoded text, so that no encoding can hide a document type, where entities are declared."""
    if "<!DOCTYPE" in text or "\0" in text:
        raise FormatError(f"{what} has a document type or a zero byte, and such XML is not read")
    if text.count("<") > _MOST_TAGS:
        raise FormatError(f"{what} is past the limit of {_MOST_TAGS:,} XML tags")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise FormatError(f"{what} is XML that is truncated or damaged ({error})") from None
