"""Abaqus input decks: nodes, plane or solid elements, sets and surfaces, in parts and instances. The rest is only
listed.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located
from ...common.files import read_text
from ..elements import ELEMENTS
from ..mesh import MAX_NODES
from .contents import Contents
from .solid_cells import KINDS

MAX_BYTES = 300_000_000
_CONTINUUM = re.compile(r"(?:CPE|CPS|CAX|CPEG|C3D)([3468]|(?<=C3D)(?:5|10|15|20))[A-Z]*")
_STRUCTURE = {"heading", "preprint", "end part", "assembly", "end assembly", "end instance", "end step"}
_MOVES_NODES = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"}


@dataclass
class _Card:
    """A keyword line and the data lines under it, each with its place in the file."""

    keyword: str
    options: dict[str, str]
    place: str
    lines: list[tuple[int, str]] = field(default_factory=list)

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise InputError(f"{self.place}: *{self.keyword.title()} needs {name}=.")
        return self.options[name]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in self.lines:
            yield number, [entry.strip().strip('"') for entry in line.rstrip(", \t").split(",")]

    def error(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.place.rpartition(', line')[0]}, line {number}: {problem}")

    def numbers(self, number: int, entries: list[str], kind: type) -> list[float]:
        try:
            values = [kind(entry.lower().replace("d", "e") or 0) for entry in entries]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e15 for value in values):
            raise self.error(number, f"expected {'whole ' * (kind is int)}numbers separated by commas.")
        return values


def _cards(path: Path, cards: list[_Card], opened: list[Path]) -> list[_Card]:
    opened.append(path)
    if len(opened) > 200:
        raise InputError(f"{path}: more than 200 files are included. Does one include itself?")
    lines = iter(enumerate(read_text(path, MAX_BYTES).split("\n"), 1))
    for number, line in lines:
        line = line.strip()
        if line.startswith("**") or not line:
            continue
        if not line.startswith("*"):
            if cards:
                cards[-1].lines.append((number, line))
            continue
        while line.endswith(",") and "=" in line.rpartition(",")[0] + "=" and (more := next(lines, None)):
            line += more[1].strip()
        keyword, *rest = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
        options = {k.strip().lower(): v.strip().strip('"') for k, _, v in (entry.partition("=") for entry in rest)}
        card = _Card(" ".join(keyword.lower().split()), options, f"{path}, line {number}")
        if card.keyword != "include":
            cards.append(card)
        if card.keyword == "include" or (card.keyword in ("node", "element") and "input" in options):
            _cards(path.parent / card.option("input"), cards, opened)
    return cards


_Label = tuple[str, int]  # an instance and a number in it


class _Deck:
    """Sets are kept by kind and lower-case name, since Abaqus ignores case."""

    def __init__(self) -> None:
        self.nodes: dict[_Label, list[float]] = {}
        self.elements: dict[_Label, list[_Label]] = {}
        self.sets: dict[tuple[str, str], list[_Label]] = {}
        self.surfaces: dict[str, list[tuple[_Label, int]]] = {}
        self.spelling: dict[str, str] = {}
        self.ignored: Counter[str] = Counter()
        self.scope = ""
        self.dim = 0
        self._system: Array | None = None

    def read(self, card: _Card) -> None:
        if card.keyword in _MOVES_NODES:
            raise InputError(f"{card.place}: *{card.keyword.title()} is not supported. Write the deck out from CAE.")
        reader = getattr(self, f"_read_{card.keyword}", None)
        if reader:
            reader(card)
        elif card.keyword not in _STRUCTURE:
            self.ignored[f"*{card.keyword.title()}"] += 1

    def _name(self, name: str) -> str:
        full = f"{self.scope}.{name}" if self.scope else name
        self.spelling.setdefault(full.lower(), full)
        return full.lower()

    def _members(self, card: _Card, number: int, kind: str, entry: str) -> list[_Label]:
        instance = card.options.get("instance", self.scope).lower()
        prefix, _, label = entry.rpartition(".")
        if re.fullmatch(r"[0-9]{1,15}", label):
            return [(prefix.lower() or instance, int(label))]
        for name in (f"{instance}.{entry}".lower(), entry.lower()):
            if (kind, name) in self.sets:
                return list(self.sets[kind, name])
        raise card.error(number, f"there is no {kind} named '{entry}'.")

    def _read_system(self, card: _Card) -> None:
        values = [value for number, row in card.rows() for value in card.numbers(number, row, float)]
        self._system = None
        if values:
            origin, along, across = np.pad(values, (0, 9))[:9].reshape(3, 3)
            x = along - origin if len(values) > 3 else np.array([1.0, 0, 0])
            z = np.cross(x, across - origin) if len(values) > 6 else np.array([0, 0, 1.0])
            axes = np.array([x, np.cross(z, x), z])
            if not np.linalg.norm(axes, axis=1).all():
                raise InputError(f"{card.place}: the points of *System do not define axes.")
            self._system = np.vstack([origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)])

    def _read_node(self, card: _Card) -> None:
        if card.options.get("system", "R").upper() != "R":
            raise InputError(f"{card.place}: only rectangular coordinates are supported.")
        for number, row in card.rows():
            if len(row) < 3:
                raise card.error(number, "a node needs a number and two coordinates. Is the file complete?")
            label = (self.scope.lower(), int(card.numbers(number, row[:1], int)[0]))
            position = [*card.numbers(number, row[1:4], float), 0.0][:3]
            self.nodes[label] = position if self._system is None else list([1, *position] @ self._system)
            if card.options.get("nset"):
                self.sets.setdefault(("nset", self._name(card.options["nset"])), []).append(label)

    def _read_element(self, card: _Card) -> None:
        kind = card.option("type").upper()
        members = (
            self.sets.setdefault(("elset", self._name(card.options["elset"])), []) if "elset" in card.options else []
        )
        if not (plane := _CONTINUUM.fullmatch(kind)) or kind.startswith("C3D3"):
            self.ignored[f"{kind} elements"] += 1
            return
        if self.dim == (2 if kind.startswith("C3D") else 3):
            raise InputError(f"{card.place}: the deck mixes plane and solid elements. Keep one kind.")
        self.dim = 3 if kind.startswith("C3D") else 2
        pending: list[float] = []
        for number, row in card.rows():
            pending += card.numbers(number, row, int)
            if len(pending) > int(plane[1]) + 1:
                raise card.error(number, f"a {kind} element has {plane[1]} nodes.")
            if len(pending) == int(plane[1]) + 1:
                label, *nodes = ((self.scope.lower(), int(value)) for value in pending)
                self.elements[label], pending = nodes, []
                members.append(label)
        if pending:
            raise card.error(card.lines[-1][0], "the element is cut short. Is the file complete?")

    def _read_nset(self, card: _Card) -> None:
        kind = card.keyword
        members = self.sets.setdefault((kind, self._name(card.option(kind))), [])
        for number, row in card.rows():
            if "generate" in card.options:
                first, last, step = (int(value) for value in [*card.numbers(number, row, int), 1, 1][:3])
                if len(row) < 2 or step < 1 or not 0 <= (last - first) // step <= MAX_NODES:
                    raise card.error(number, "a generated set needs a first number, a last, and a step above zero.")
                members += [(card.options.get("instance", self.scope).lower(), n) for n in range(first, last + 1, step)]
            else:
                members += [label for entry in row if entry for label in self._members(card, number, kind, entry)]
            if len(members) > 4 * MAX_NODES:
                raise card.error(number, "the set is larger than any mesh that can be read.")
        if kind == "nset" and card.options.get("elset"):
            elements = self._members(card, int(card.place.rpartition(" ")[2]), "elset", card.options["elset"])
            members += [node for element in elements for node in self.elements.get(element, [])]

    _read_elset = _read_nset

    def _read_surface(self, card: _Card) -> None:
        name, kind = self._name(card.option("name")), card.options.get("type", "element").lower()
        for number, row in card.rows():
            if kind == "node":
                self.sets.setdefault(("nset", name), []).extend(self._members(card, number, "nset", row[0]))
            elif kind == "element" and re.fullmatch(r"S[1-6]", side := row[-1].upper()):
                faces = [(element, int(side[1]) - 1) for element in self._members(card, number, "elset", row[0])]
                self.surfaces.setdefault(name, []).extend(faces)
            else:
                self.ignored[f"surface {self.spelling[name]}"] += 1

    def place_instance(self, card: _Card) -> None:
        """Translate, then rotate, the nodes of the instance that has just been read."""
        from scipy.spatial.transform import Rotation

        labels = [label for label in self.nodes if label[0] == self.scope.lower()]
        positions = np.array([self.nodes[label] for label in labels]).reshape(-1, 3)
        for number, row in card.rows():
            values = np.array(card.numbers(number, row, float))
            if len(values) <= 3:
                positions = positions + np.pad(values, (0, 3 - len(values)))
            elif len(values) == 7 and (length := np.linalg.norm(values[3:6] - values[:3])):
                turn = Rotation.from_rotvec((values[3:6] - values[:3]) / length * values[6], degrees=True)
                positions = values[:3] + (positions - values[:3]) @ turn.as_matrix().T
            else:
                raise card.error(number, "expected a translation, or two points of an axis and an angle.")
        self.nodes |= zip(labels, positions.tolist())


def read_abaqus(path: Path) -> Contents:
    deck = _Deck()
    parts: dict[str, list[_Card]] = {}
    part: list[_Card] | None = None
    instance, unclosed = None, []
    for card in _cards(path, [], []):
        if card.keyword in ("part", "instance", "assembly"):
            unclosed.append(card)
        elif unclosed and card.keyword == f"end {unclosed[-1].keyword}":
            unclosed.pop()
        if card.keyword == "part":
            part = parts[card.option("name").lower()] = []
        elif card.keyword == "end part":
            part = None
        elif part is not None:
            part.append(card)
        elif card.keyword == "instance":
            instance, deck.scope = card, card.option("name")
            if card.option("part").lower() not in parts:
                raise InputError(f"{card.place}: there is no part named '{card.option('part')}'.")
            for inherited in parts[card.option("part").lower()]:
                deck.read(inherited)
        elif card.keyword == "end instance" and instance:
            deck.place_instance(instance)
            instance, deck.scope = None, ""
        else:
            deck.read(card)
    if unclosed:
        raise InputError(f"{unclosed[-1].place}: *{unclosed[-1].keyword.title()} never ends. Is the file complete?")
    if not deck.elements:
        found = ", ".join(name for name in deck.ignored if name.endswith("elements")) or "no elements at all"
        raise InputError(
            f"{path}: it has no plane or solid elements (CPE, CPS, CAX or C3D) in any instance; it has {found}."
        )
    with located(path):
        return _contents(deck)


def _side(nodes: list[int], k: int, dim: int) -> list[int]:
    """Abaqus numbers an element's faces as we do."""
    faces = ELEMENTS[KINDS[len(nodes)] if dim == 3 else "quad8" if len(nodes) % 3 else "triangle6"].faces
    if k >= len(faces) or len(nodes) == 5:
        raise InputError(f"a surface names the face S{k + 1} of an element with {len(nodes)} nodes. Use a node set.")
    return [*(nodes[corner] for corner in faces[k]), -1][: 2 * dim - 2]


def _contents(deck: _Deck) -> Contents:
    node = {label: k for k, label in enumerate(deck.nodes)}
    ordered = sorted(deck.elements, key=lambda label: len(deck.elements[label]))
    cell = {label: k for k, label in enumerate(ordered)}
    rows = [[node.get(label, -1) for label in deck.elements[element]] for element in ordered]
    blocks = [np.array([row for row in rows if len(row) == size]) for size in sorted(set(map(len, rows)))]
    contents = Contents(np.array(list(deck.nodes.values())).reshape(-1, 3), blocks, dim=deck.dim)

    def names(full: str) -> list[str]:
        """A set of an instance is also known by its bare name, where that is not ambiguous."""
        bare = full.rpartition(".")[2]
        alone = sum(other.rpartition(".")[2] == bare for other in deck.spelling) == 1
        spelt = deck.spelling[full]
        return (
            [] if bare.startswith("_") and full not in deck.surfaces else [spelt, spelt.rpartition(".")[2]][: 1 + alone]
        )

    for (kind, full), labels in deck.sets.items():
        number, target = (node, contents.node_sets) if kind == "nset" else (cell, contents.cell_sets)
        target |= dict.fromkeys(
            names(full), np.unique([number[label] for label in labels if label in number]).astype(int)
        )
    for full, faces in deck.surfaces.items():
        sides = [_side(rows[cell[element]], k, deck.dim) for element, k in faces if element in cell]
        contents.edge_sets |= dict.fromkeys(names(full), np.array(sides, dtype=int).reshape(-1, 2 * deck.dim - 2))
    if deck.ignored:
        contents.notes.append(
            f"only the mesh and its sets are read from the deck, so these were ignored: {', '.join(deck.ignored)}. "
            "Material, thickness, supports and loads come from the study."
        )
    return contents
