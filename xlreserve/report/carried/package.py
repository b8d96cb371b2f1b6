"""The parts of an xlsx file, opened so that some can be changed and the rest left as they are."""

import posixpath
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZipFile

BOOK = "xl/workbook.xml"
SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_LINKS = "http://schemas.openxmlformats.org/package/2006/relationships"
_TYPES = "[Content_Types].xml"


class Package:
    def __init__(self, path: Path) -> None:
        with ZipFile(path) as archive:
            self.data = {name: archive.read(name) for name in archive.namelist()}
        self._trees: dict[str, Element] = {}

    def tree(self, part: str) -> Element:
        """The part's XML. Changes to it are saved."""
        if part not in self._trees:
            self._trees[part] = _parsed(self.data[part])
        return self._trees[part]

    def links(self, part: str) -> Element:
        """The part's relationships to others."""
        folder, name = posixpath.split(part)
        listing = f"{folder}/_rels/{name}.rels"
        self.data.setdefault(listing, f'<Relationships xmlns="{_LINKS}"/>'.encode())
        return self.tree(listing)

    def linked(self, part: str, kind: str) -> list[str]:
        """The parts of one kind, such as `styles`, that this part refers to."""
        return [target(part, link) for link in self.links(part) if link_kind(link) == kind]

    def link(self, part: str, like: Element, other: str) -> str:
        """Relate one part to another as `like` does, and give the relationship's id."""
        links = self.links(part)
        taken = {link.get("Id") for link in links}
        key = next(key for n in count(1) if (key := f"rId{n}") not in taken)
        path = posixpath.relpath(f"/{other}", posixpath.dirname(f"/{part}"))
        SubElement(links, "Relationship", Id=key, Type=like.attrib["Type"], Target=path)
        return key

    def adopt(self, source: "Package", part: str) -> str:
        """Copy in a part of another package, without its relationships, and give its new name."""
        stem, ending = posixpath.splitext(part)
        names = (f"{stem.rstrip('0123456789')}{n}{ending}" for n in count(1))
        name = next(each for each in names if each not in self.data) if part in self.data else part
        self.data[name] = source.data[part]
        types = {
            (each.get("PartName") or each.get("Extension", "")).lower(): each.attrib["ContentType"]
            for each in source.tree(_TYPES)
        }
        kind = types.get(f"/{part.lower()}") or types[ending[1:].lower()]
        SubElement(self.tree(_TYPES), "Override", PartName=f"/{name}", ContentType=kind)
        return name

    def save(self, path: Path) -> None:
        with ZipFile(path, "w", ZIP_DEFLATED) as archive:
            for name, data in self.data.items():
                if (tree := self._trees.get(name)) is None:
                    archive.writestr(name, data)
                elif len(tree) or not name.endswith(".rels"):
                    archive.writestr(name, tostring(tree, "UTF-8", xml_declaration=True))


def link_kind(link: Element) -> str:
    return link.attrib["Type"].rpartition("/")[2]


def target(part: str, link: Element) -> str:
    path = posixpath.join(posixpath.dirname(part), link.attrib["Target"])
    return posixpath.normpath(path).lstrip("/")


def link_id(element: Element) -> str | None:
    return next((value for key, value in element.items() if key.endswith(":id")), None)


def local_name(element: Element) -> str:
    return element.tag.rpartition(":")[2]


def child(parent: Element, tag: str, before: tuple[str, ...]) -> Element:
    """The parent's element of that tag, made ahead of any of `before` if it has none."""
    found = parent.find(tag)
    if found is None:
        place = next((i for i, each in enumerate(parent) if each.tag in before), len(parent))
        parent.insert(place, found := Element(tag))
    return found


def _parsed(xml: bytes) -> Element:
    """The XML as a tree, with prefixes kept in the names, since Excel refuses renamed ones."""

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares a document type")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, refuse
    parser.Parse(xml, True)
    root = builder.close()
    prefix = root.tag.rpartition(":")[0]
    if prefix and root.get(f"xmlns:{prefix}") == SPREADSHEET:
        root.set("xmlns", SPREADSHEET)
        for element in root.iter():
            element.tag = element.tag.removeprefix(f"{prefix}:")
    return root
