"""Taking from PSA calls the prefixes that Excel saves, and the link to the add-in that they leave."""

import re

from lxml import etree

from psacalc.workbook.xlsx.package import (
    CONTENT_TYPES,
    SAFE_PARSING,
    Element,
    Package,
    relations_part,
    serialise,
)

_QUOTED = r"'(?:[^']|'')*+'"
_BOOK = rf"(?:{_QUOTED}|\[\d+\]|(?<![\w.])[\w.]+\.xlam?)!"
_MARK = r"(?<![\w.])(?:_xl(?:udf|l|fn)\.|_xldudf_\w*?_(?=PSA_))+"
_CALL = re.compile(
    rf'"(?:[^"]|"")*+"|(?:{_BOOK}(?:{_MARK})?|{_MARK})(PSA_\w+)(?=\s*\()|{_QUOTED}|\[(?:\'.|[^\'\[\]])*+\]',
    re.IGNORECASE,
)


def plain_calls(formula: str) -> str:
    return _CALL.sub(lambda match: match[1] or match[0], formula) if "PSA_" in formula.upper() else formula


def drop_add_in_link(package: Package, part: str, parts: dict[str, list[bytes] | None]) -> None:
    """Only the last link can go, since formulas refer to links by their place."""

    def content(name: str) -> bytes:
        return b"".join(parts[name] or [] if name in parts else package.verbatim(name))

    def tree(name: str) -> Element:
        return etree.fromstring(content(name), etree.XMLParser(**SAFE_PARSING))

    root = tree(part)
    references = root.findall("{*}externalReferences/{*}externalReference")
    if not references:
        return
    key = next((value for name, value in references[-1].items() if name.endswith("}id")), "")
    relation = package.relations(part).get(key)
    if relation is None or relations_part(relation.part) not in package.parts:
        return
    link, mark = relation.part, b"[%d]" % len(references)
    if not re.search(rb'psacalc[^"/\\]*\.xlam?"', content(relations_part(link)), re.IGNORECASE):
        return
    if any(mark in content(name) for name in package.parts if name.endswith((".xml", ".vml"))):
        return  # something else still uses it
    holder = references[-1].getparent()
    holder.remove(references[-1])
    if not len(holder):
        root.remove(holder)
    links, types = tree(relations_part(part)), tree(CONTENT_TYPES)
    links[:] = [entry for entry in links if entry.get("Id") != key]
    types[:] = [entry for entry in types if entry.get("PartName", "").lower()[1:] != link]
    parts |= {
        part: [serialise(root)],
        relations_part(part): [serialise(links)],
        CONTENT_TYPES: [serialise(types)],
    }
    parts |= dict.fromkeys([link, relations_part(link)])
