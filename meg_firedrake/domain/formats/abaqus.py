"""Abaqus input files, flat or with parts and instances.

meshio keeps only the last list of nodes, gives element sets to the wrong blocks, and knows neither instances, surfaces
nor common types such as CPE3. So the text is read here.
"""

import functools
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from .abaqus_cards import Card, cards_of, element_type, fields, padded, spelled_out
from .content import Array, Content, warn_unread
from .text import numbers, table

_SIDES = {
    "triangle": ("line", [[0, 1], [1, 2], [2, 0]]),
    "tetrahedron": ("triangle", [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
}
_NODE_LINE = re.compile(r"^[ \t]*(\d+)[ \t]*,([^,\n]*),?([^,\n]*),?([^,\n]*)", re.MULTILINE)
_LABELS_PER_INSTANCE = 2**32  # Each instance numbers its nodes and elements anew, and this exceeds any 32-bit label.
_FACES = 8  # Above the last side, 6. A face is numbered label * _FACES + side, where the side 0 is the whole element.
_COMBINATIONS: dict[str, Any] = {"UNION": np.union1d, "INTERSECTION": np.intersect1d, "DIFFERENCE": np.setdiff1d}


class _Block(NamedTuple):
    shape: str
    labels: Array
    nodes: Array
    is_continuum: bool  # And not a shell, a membrane or a beam.


@dataclass
class _Set:
    """The labels of nodes or elements, or the numbers of faces."""

    name: str
    instance: str
    hidden: bool
    of_nodes: bool
    members: list[Array] = field(default_factory=list)

    def labels(self) -> Array:
        return _joined(self.members)


class _Model:
    def __init__(self) -> None:
        self.nodes: list[tuple[Array, Array]] = []
        self.elements: list[_Block] = []
        self.sets: dict[tuple[str, str, str], _Set] = {}
        self.surfaces: list[tuple[_Set, Card]] = []
        self.offsets = {"": 0}

    def add_instance(self, card: Card, cards: list[Card]) -> None:
        instance, first = card.options["NAME"], len(self.nodes)
        self.offsets[instance.upper()] = len(self.offsets) * _LABELS_PER_INSTANCE
        for each in cards:
            self.add(each, instance)
        lines = re.findall(r"\S.*", card.data)
        if len(lines) == 1 and len(fields(lines[0])) > 3:  # The line of the translation is blank.
            lines.insert(0, "")
        shift, turn, *_ = *lines, "", ""
        *axis, angle = padded(turn, 7)
        origin, end = np.reshape(axis, (2, 3))
        for _, points in self.nodes[first:]:
            points += padded(shift, 3)
            if angle:
                rotation = Rotation.from_rotvec((end - origin) / np.linalg.norm(end - origin) * angle, degrees=True)
                points[:] = origin + rotation.apply(points - origin)

    def add(self, card: Card, instance: str = "") -> None:
        if card.keyword == "NODE":
            self._add_nodes(card, instance)
        elif card.keyword == "ELEMENT":
            self._add_elements(card, instance)
        elif card.keyword in ("NSET", "ELSET"):
            self._add_set(card, instance)
        elif card.keyword == "SURFACE":  # Which faces are exposed is known only when all elements are.
            self.surfaces.append(
                (self._set("SURFACE", card.options["NAME"], instance, "INTERNAL" in card.options), card)
            )

    def _set(self, kind: str, name: str, instance: str, hidden: bool = False) -> _Set:
        key = (kind, instance.upper(), name.upper())
        return self.sets.setdefault(key, _Set(name, instance, hidden, of_nodes=kind == "NSET"))

    def _add_nodes(self, card: Card, instance: str) -> None:
        rows = np.char.strip(np.array(_NODE_LINE.findall(card.data), dtype=str).reshape(-1, 4))
        if len(rows) != len(re.findall(r"\S.*", card.data)):
            raise ValueError("a line under *NODE is not a number and its coordinates, with commas between")
        values = table(numbers(" ".join(np.where(rows == "", "0", rows).ravel().tolist())), 4, "nodes")
        labels = values[:, 0].astype(np.int64) + self.offsets[instance.upper()]
        self.nodes.append((labels, values[:, 1:]))
        if "NSET" in card.options:
            self._set("NSET", card.options["NSET"], instance).members.append(labels)

    def _add_elements(self, card: Card, instance: str) -> None:
        name, labels = card.options["TYPE"].upper().replace(" ", ""), np.zeros(0, dtype=np.int64)
        if kind := element_type(name):
            shape, count = kind
            rows = table(numbers(card.data, int), count + 1, f"{name} elements") + self.offsets[instance.upper()]
            labels = rows[:, 0]
            nodes = rows[:, [1, 3, 2]] if kind == ("line", 3) else rows[:, 1:]
            is_continuum = shape == "tetrahedron" or (shape == "triangle" and bool(re.search("CP|AX|2D", name)))
            self.elements.append(_Block(shape, labels, nodes, is_continuum))
            if "AX" in name and shape == "triangle":
                warnings.warn(f"The mesh's {name} elements are axisymmetric, but are read as plane.", stacklevel=2)
        if "ELSET" in card.options:
            self._set("ELSET", card.options["ELSET"], instance).members.append(labels)

    def _add_set(self, card: Card, instance: str) -> None:
        kind, options, data = card
        owner = options.get("INSTANCE", instance)
        if "GENERATE" in options:
            ranges = [map(int, padded(line, 3)) for line in re.findall(r"\S.*", data)]
            offset = self.offsets[owner.upper()]
            found = [np.arange(first, max(first, last) + 1, step or 1) + offset for first, last, step in ranges]
        elif kind == "NSET" and "ELSET" in options:
            listed = self._labels("ELSET", options["ELSET"], owner)
            found = [nodes[np.isin(labels, listed)].ravel() for _, labels, nodes, _ in self.elements]
        elif re.fullmatch(r"[\d\s,]*", data):
            found = [numbers(data, int) + self.offsets[owner.upper()]]
        else:
            found = [self._labels(kind, entry, owner) for entry in fields(data)]
        self._set(kind, options[kind], instance, "INTERNAL" in options).members += found

    def fill_surface(self, surface: _Set, card: Card) -> None:
        options, instance = card.options, surface.instance
        kind = spelled_out(options.get("TYPE", "ELEMENT"), ("ELEMENT", "NODE"))
        if "CROP" in options or kind not in ("ELEMENT", "NODE"):
            warn_unread([f"*SURFACE, NAME={surface.name}, {'CROP' if 'CROP' in options else f'TYPE={kind}'}"])
        elif "COMBINE" in options:
            combine = _COMBINATIONS[spelled_out(options["COMBINE"] or "UNION", _COMBINATIONS)]
            parts = [self._named("SURFACE", entry, instance) for entry in fields(card.data)]
            surface.of_nodes = parts[0].of_nodes
            surface.members.append(functools.reduce(combine, [part.labels() for part in parts]))
        elif kind == "NODE":
            surface.of_nodes = True
            lines = filter(None, map(fields, card.data.splitlines()))
            surface.members += [self._labels("NSET", entry, instance) for entry, *_ in lines]
        else:
            by_side: dict[str, list[Array]] = {}
            for line in re.findall(r"\S.*", card.data) or [","]:
                entry, side, *_ = *([""] if line.startswith(",") else []), *fields(line), "", ""
                by_side.setdefault(side.upper(), []).append(self._labels("ELSET", entry, instance))
            surface.members += [self._faces(_joined(parts), side, surface.name) for side, parts in by_side.items()]

    def _faces(self, labels: Array, side: str, name: str) -> Array:
        if re.fullmatch(r"[SE][1-6]", side):
            return labels * _FACES + int(side[1])
        if side in ("SPOS", "SNEG"):
            return labels * _FACES
        if side not in ("", "EDGE"):
            warn_unread([f"the faces {side} of *SURFACE, NAME={name}"])
            return labels[:0]
        # No side means the exposed faces of a continuum element, and the whole of a shell.
        whole = np.intersect1d(labels, _joined([b.labels for b in self.elements if not (b.is_continuum or side)]))
        exposed = self._exposed[np.isin(self._exposed // _FACES, np.setdiff1d(labels, whole))]
        return np.concatenate([whole * _FACES, exposed])

    @functools.cached_property
    def _exposed(self) -> Array:
        """The faces that belong to one cell only."""
        shape = "tetrahedron" if any(block.shape == "tetrahedron" for block in self.elements) else "triangle"
        blocks, corners = [block for block in self.elements if block.shape == shape], _SIDES[shape][1]
        faces = _joined([(block.labels[:, None] * _FACES + np.arange(len(corners)) + 1).ravel() for block in blocks])
        nodes = _joined([np.sort(block.nodes[:, corners]).ravel() for block in blocks]).reshape(-1, len(corners[0]))
        _, first, counts = np.unique(nodes, axis=0, return_index=True, return_counts=True)
        return faces[first[counts == 1]]

    def _owner_and_name(self, entry: str, instance: str) -> tuple[str, str]:
        """An entry may begin with the name of an instance and a dot."""
        name = entry.replace('"', "").upper()
        prefix, dot, rest = name.partition(".")
        return (prefix, rest) if dot and prefix in self.offsets else (instance.upper(), name)

    def _named(self, kind: str, entry: str, instance: str) -> _Set:
        if (key := (kind, *self._owner_and_name(entry, instance))) not in self.sets:
            raise ValueError(f"it uses the set {entry} before defining it")
        return self.sets[key]

    def _labels(self, kind: str, entry: str, instance: str) -> Array:
        """An entry is a label, the name of a set, or blank for all elements."""
        owner, name = self._owner_and_name(entry, instance)
        if not name:
            labels = _joined([block.labels for block in self.elements])
            return labels[(labels - self.offsets[owner]) // _LABELS_PER_INSTANCE == 0] if owner else labels
        if name.isdigit():
            return np.array([int(name) + self.offsets[owner]])
        return self._named(kind, entry, instance).labels()


def _joined(labels: list[Array]) -> Array:
    return np.concatenate([np.zeros(0, dtype=np.int64), *labels])


def read(path: Path) -> dict[str, Any]:
    cards = cards_of(path)
    model = _assembled(cards)
    if not model.nodes:
        raise ValueError("it has no *NODE")
    node_labels, points = map(np.concatenate, zip(*model.nodes, strict=True))
    content = Content(points, node_labels)
    for block in model.elements:
        content.add(block.shape, block.nodes)
    for surface, card in model.surfaces:
        model.fill_surface(surface, card)
    _add_sets(model, content)
    # The format has no counts and no closing line.
    if cards[-1].keyword == "ELEMENT" and model.elements:
        unused = np.isin(node_labels, _joined([block.nodes.ravel() for block in model.elements]), invert=True)
        if unused.mean() > (0.1 if cards[-1].data.endswith("\n") else 0):
            warnings.warn(
                f"The file ends within its elements, and {unused.sum()} of its nodes are in no element. Check that it "
                "is not truncated.",
                stacklevel=2,
            )
    return content.finished()


def _assembled(cards: list[Card]) -> _Model:
    model, remaining = _Model(), iter(cards)
    parts: dict[str, list[Card]] = {}
    for card in remaining:
        if card.keyword not in ("PART", "INSTANCE"):
            model.add(card)
            continue
        inside = []
        while (each := next(remaining, None)) and each.keyword != f"END{card.keyword}":
            inside.append(each)
        if each is None:
            raise ValueError(f"it ends before *END {card.keyword}")
        if card.keyword == "PART":
            parts[card.options.get("NAME", "").upper()] = inside
        else:
            model.add_instance(card, parts[card.options["PART"].upper()] + inside)
    keywords = {card.keyword for card in cards}
    if "ASSEMBLY" in keywords and "ENDASSEMBLY" not in keywords:
        raise ValueError("it ends before *END ASSEMBLY")
    if "INSTANCE" not in keywords:
        for name, inside in parts.items():
            model.add_instance(Card("INSTANCE", {"NAME": name or "PART"}, ""), inside)
    return model


def _add_sets(model: _Model, content: Content) -> None:
    shown = {key: each for key, each in model.sets.items() if not each.hidden}
    # Gmsh adds a set for each curve and surface, which says nothing new where the user's own sets cover it.
    automatic = {key for key in shown if re.fullmatch(r"(LINE|SURFACE|VOLUME)\d+", key[2]) and key[0] == "ELSET"}
    covered = _joined([each.labels() for key, each in shown.items() if key[0] == "ELSET" and key not in automatic])
    for key, each in shown.items():
        if key in automatic and np.isin(each.labels(), covered).all():
            continue
        is_ambiguous = each.instance and any(other[2] == key[2] and other[1] != key[1] for other in shown)
        name = f"{each.instance}.{each.name}" if is_ambiguous else each.name
        if each.of_nodes:
            content.node_sets.append((0, name, each.labels()))
            continue
        members, sides = np.divmod(each.labels() * (_FACES if key[0] == "ELSET" else 1), _FACES)
        for side in np.unique(sides).tolist():
            for shape, labels, nodes, _ in model.elements:
                rows = nodes[np.isin(labels, members[sides == side])]
                if side and shape in _SIDES and len(rows):
                    side_shape, corners = _SIDES[shape]
                    if side > len(corners):
                        raise ValueError(f"its surface {name} has the side {side} of a {shape}")
                    content.add(side_shape, rows[:, corners[side - 1]], name=name)
                else:
                    content.add(shape, rows, name=name)
