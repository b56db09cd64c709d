"""XML from other people: entity declarations are refused, and namespaces are dropped."""

from __future__ import annotations

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from stlc.errors import Error


def parse_xml(text: str, where: str, error_type: type[Error] = Error) -> Element:
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException:
        raise error_type(f"{where}: XML with entity declarations is refused") from None
    except (ParseError, ValueError) as error:
        raise error_type(f"{where} is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
