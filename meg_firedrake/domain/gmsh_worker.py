"""Has Gmsh read one screened file, and returns what it found as arrays. This runs in the worker's process."""

import re
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from .worker import MeshFileError

_NAME = re.compile(rb'^\s*(\d)\s+-?(\d+)\s+"(.*)"', re.MULTILINE)
_OLD_PERIODIC = re.compile(rb"\$Periodic[\s\d]*Affine.*?\$EndPeriodic\s*", re.DOTALL)
# With Mesh.PartitionOldStyleMsh2 = 0, these groups replace the user's own.
_PARTITION_GROUP = re.compile(r"_part\{([\d,]+)\}_physical\{([\d,]*)\}_dim\{\d\}")


def read(path: Path) -> dict[str, Any]:
    """The nodes, the elements in blocks of one shape and one list of groups, the groups' names, and the periodicity."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.PartitionCreateTopology", 0)
    model, text = gmsh.model, path.read_bytes()
    is_old = not re.match(rb"\$MeshFormat\s+4", text)
    # Gmsh copies the periodic sides of a 2.2 file unchanged into a 4.1 file, and then cannot read them.
    if not is_old and (section := _OLD_PERIODIC.search(text)):
        path.write_bytes(text[: section.start()] + text[section.end() :])  # The path is that of the screened copy.
        is_old = True
    gmsh.merge(str(path))
    node_tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    content: dict[str, Any] = {
        "node_tags": np.asarray(node_tags, dtype=np.int64),
        "coordinates": np.reshape(coordinates, (-1, 3)),
        "blocks": _blocks(),
        "element_count": sum(len(tags) for tags in model.mesh.getElements()[1]),
        "has_volumes": bool(model.getEntities(3)),
        "names": _names(text),
        "periodic": _periodic_section(text) if is_old else _periodic_entities(),
    }
    for link in content["periodic"]:
        _match_anew(link, content)
    content["only_partition"] = _only_partition(content)
    if re.match(rb"\$NOD|\$MeshFormat\s+2", text) and model.getPhysicalGroups():
        content["blocks"] = _with_groups_of_elements(content["blocks"], path)
    _restore_groups(content)
    return content


def _own_entities() -> list[tuple[int, int]]:
    """All but those that partitioning adds: copies of a neighbour's cells, and the cuts between the parts."""
    return [
        (dimension, entity)
        for dimension, entity in gmsh.model.getEntities()
        if not gmsh.model.getType(dimension, entity).startswith("Ghost")
        and gmsh.model.getParent(dimension, entity)[0] <= dimension
    ]


def _blocks() -> list[dict[str, Any]]:
    blocks = []
    for dimension, entity in _own_entities():
        groups = [abs(int(group)) for group in gmsh.model.getPhysicalGroupsForEntity(dimension, entity)]
        for kind, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
            name, _, order, node_count, _, corner_count = gmsh.model.mesh.getElementProperties(kind)
            blocks.append(
                {
                    "dimension": dimension,
                    "entity": entity,
                    "shape": name.split()[0].lower(),
                    "order": order,
                    "tags": np.asarray(tags, dtype=np.int64),
                    "nodes": np.asarray(nodes, dtype=np.int64).reshape(-1, node_count)[:, :corner_count],
                    "groups": groups,
                }
            )
    return blocks


def _names(text: bytes) -> dict[tuple[int, int], str]:
    names = {(d, abs(tag)): gmsh.model.getPhysicalName(d, tag) for d, tag in gmsh.model.getPhysicalGroups()}
    # Of two groups with one name, Gmsh leaves the second nameless.
    if section := re.search(rb"\$PhysicalNames(.*?)\$EndPhysicalNames", text, re.DOTALL):
        names |= {(int(d), int(tag)): name.decode() for d, tag, name in _NAME.findall(section[1])}
    return names


def _periodic_entities() -> list[dict[str, Any]]:
    """Each point, curve or surface whose mesh is a copy of another's, with the nodes that correspond."""
    found = []
    for dimension, entity in gmsh.model.getEntities():
        master, nodes, master_nodes, affine = gmsh.model.mesh.getPeriodicNodes(dimension, entity)
        if master != entity:
            found.append(_link(dimension, entity, master, np.column_stack([nodes, master_nodes]), affine))
    return found


def _periodic_section(text: bytes) -> list[dict[str, Any]]:
    """The same for formats 2 and 3. Gmsh skips their section, or else moves the nodes to fit it, rightly or not."""
    if not (section := re.search(rb"\$Periodic\s(.*?)(\$EndPeriodic|\Z)", text, re.DOTALL)):
        return []
    if not section[2]:
        raise MeshFileError("it is truncated: it ends within its periodic sides. Copy or save it again.")
    words, at, found = section[1].split(), 1, []
    for _ in range(int(words[0])):
        dimension, entity, master = map(int, words[at : at + 3])
        affine = words[at + 4 : at + 20] if words[at + 3] == b"Affine" else []
        at += 21 if affine else 4
        count = int(words[at - 1])
        found.append(_link(dimension, entity, master, np.reshape(words[at : at + 2 * count], (count, 2)), affine))
        at += 2 * count
    return found


def _link(dimension: int, entity: int, master: int, pairs: Any, affine: Any) -> dict[str, Any]:
    nodes, master_nodes = pairs.astype(np.int64).T
    return {
        "dimension": dimension,
        "entity": entity,
        "master": int(master),
        "nodes": nodes,
        "master_nodes": master_nodes,
        "affine": np.array(affine, dtype=float).reshape(4, 4) if len(affine) == 16 else None,
    }


def _match_anew(link: dict[str, Any], content: dict[str, Any]) -> None:
    """Pairs the nodes of two saved sides by their map. Gmsh's list is out of date once it has refined a saved mesh."""
    blocks = [block for block in content["blocks"] if block["dimension"] == link["dimension"]]
    sides = [[block["nodes"] for block in blocks if block["entity"] == link[key]] for key in ("entity", "master")]
    if link["affine"] is None or not link["dimension"] or not all(sides):
        return
    from scipy.spatial import KDTree  # Slow to import, and most meshes do not need it.

    order = np.argsort(content["node_tags"])
    nodes, masters = (np.unique(np.concatenate(side, axis=None)) for side in sides)
    own, others = (
        content["coordinates"][order[np.searchsorted(content["node_tags"], tags, sorter=order)]]
        for tags in (nodes, masters)
    )
    gaps, nearest = KDTree(others @ link["affine"][:3, :3].T + link["affine"][:3, 3]).query(own)
    if len(nodes) == len(masters) and gaps.max() <= 1e-6 * np.ptp(own, axis=0).max():
        link["nodes"], link["master_nodes"] = nodes, masters[nearest]


def _only_partition(content: dict[str, Any]) -> bool:
    """Refuses one part of a partitioned mesh. True if the file cannot tell: all its cells are in partition 1."""
    model = gmsh.model
    dimension = max((block["dimension"] for block in content["blocks"]), default=0)
    filled = {block["entity"] for block in content["blocks"] if block["dimension"] == dimension}
    entities = [entity for d, entity in _own_entities() if d == dimension]
    parts_of = {entity: set(model.getPartitions(dimension, entity).tolist()) for entity in entities}
    present = set().union(*(parts_of[entity] for entity in filled))
    if len(present) != 1:
        return False
    # Format 4.1 lists the entities of all parts. Once there are groups, only those in a group have their cells saved.
    has_groups = bool(model.getPhysicalGroups(dimension))
    others_are_empty = any(
        parts - present and (not has_groups or len(model.getPhysicalGroupsForEntity(dimension, entity)))
        for entity, parts in parts_of.items()
    )
    knows_all_parts = any(parts - present for parts in parts_of.values())
    names_other_parts = any(name.startswith("_part{2") for name in content["names"].values())
    if others_are_empty or (not knows_all_parts and (present != {1} or names_other_parts)):
        raise MeshFileError(
            f"it holds only part {min(present)} of a partitioned mesh. Save the whole mesh in one file, with "
            "Mesh.PartitionSplitMeshFiles = 0 or without partitions: Firedrake divides it among the ranks itself."
        )
    return not knows_all_parts


def _with_groups_of_elements(blocks: list[dict[str, Any]], path: Path) -> list[dict[str, Any]]:
    """The blocks, split by the group that each element has in a file of format 1 or 2.

    Gmsh puts a whole entity into the groups of any of its elements, and other programs often write one entity for
    all elements. With the two tags switched, the entities that Gmsh finds are the true groups.
    """
    gmsh.clear()
    gmsh.option.setNumber("Mesh.SwitchElementTags", 1)
    gmsh.merge(str(path))
    switched = _blocks()
    parents = [gmsh.model.getParent(block["dimension"], block["entity"]) for block in switched]
    numbers = [tag if d >= 0 else block["entity"] for block, (d, tag) in zip(switched, parents, strict=True)]
    tags = np.concatenate([block["tags"] for block in switched])
    groups = np.repeat(np.abs(numbers), [len(block["tags"]) for block in switched])
    order = np.argsort(tags)
    if (np.diff(tags[order]) == 0).any():  # Elements that share a number cannot be matched.
        return [
            block | {"groups": [abs(number)] if number else []} for block, number in zip(switched, numbers, strict=True)
        ]
    split = []
    for block in blocks:
        of_block = groups[order[np.searchsorted(tags, block["tags"], sorter=order)]]
        for group in np.unique(of_block).tolist():
            split.append(block | {"nodes": block["nodes"][of_block == group], "groups": [group] if group else []})
    return split


def _restore_groups(content: dict[str, Any]) -> None:
    """Replaces the groups that partitioning has made by those that they came from."""
    originals = {}
    for key, name in list(content["names"].items()):
        if match := _PARTITION_GROUP.fullmatch(name):
            is_cut = "," in match[1]
            originals[key] = [] if is_cut else [int(tag) for tag in re.findall(r"[1-9]\d*", match[2])]
            del content["names"][key]
    for block in content["blocks"]:
        block["groups"] = [tag for old in block["groups"] for tag in originals.get((block["dimension"], old), [old])]
