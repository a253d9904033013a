"""One small box, written in the layouts of programs that the tests cannot run: Abaqus, Cubit, Netgen and FEniCS."""

import itertools

import h5py
import numpy as np

from meg_firedrake.domain.arrays import boundary_facets

# The corners of each side of a cell, counted from 1 as in the programs' manuals.
ABAQUS_SIDES = {2: [(1, 2), (2, 3), (3, 1)], 3: [(1, 2, 3), (1, 4, 2), (2, 4, 3), (3, 4, 1)]}
EXODUS_SIDES = {2: [(1, 2), (2, 3), (3, 1)], 3: [(1, 2, 4), (2, 3, 4), (1, 4, 3), (1, 3, 2)]}


class Box:
    """(0, 2) × (0, 1), or (0, 2) × (0, 1)², with an inlet at x = 0, an outlet at x = 2, and walls."""

    def __init__(self, dimension, cells_across=2):
        self.dimension = dimension
        grid = np.array(list(itertools.product(range(cells_across + 1), repeat=dimension)))
        self.points = grid * [2, 1, 1][:dimension] / cells_across
        steps = (cells_across + 1) ** np.arange(dimension)[::-1]
        paths = np.array([np.cumsum([0, *order]) for order in itertools.permutations(steps)])
        cells = np.concatenate([first + paths for first in np.flatnonzero(grid.max(axis=1) < cells_across)])
        self.cells = np.random.default_rng(0).permuted(cells, axis=1)  # So that every side number occurs.
        facets = boundary_facets(self.cells)
        x = self.points[facets, 0].mean(axis=1)
        self.sets = {"inlet": facets[x == 0], "outlet": facets[x == 2], "walls": facets[(x > 0) & (x < 2)]}
        self.facets = np.concatenate(list(self.sets.values()))
        self.tags = np.repeat([1, 2, 3], [len(facets) for facets in self.sets.values()])
        self.in_space = np.pad(self.points, ((0, 0), (0, 3 - dimension)))

    def sides(self, name, numbering):
        """Rows of (cell, side), counted from 1."""
        wanted = {frozenset(facet) for facet in self.sets[name]}
        sides = list(enumerate(np.array(numbering[self.dimension]) - 1, 1))
        return np.array([(c, s) for c, cell in enumerate(self.cells, 1) for s, i in sides if set(cell[i]) in wanted])


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, np.ravel(row).tolist())) + "\n" for row in rows)


def numbered(rows):
    return "".join(f"{i:7d}, {lines([row], ', ')}" for i, row in enumerate(rows, 1))


def abaqus_file(path, box, placement=""):
    """As Abaqus/CAE writes it, with the inlet and the outlet as surfaces and the walls as a node set."""
    text = "*Heading\n** Job name: Job-1\n*Preprint, echo=NO\n*Part, name=Box\n*Node\n" + numbered(box.points)
    text += f"*Element, type={'CPE3' if box.dimension == 2 else 'C3D4H'}\n{numbered(box.cells + 1)}"
    text += f"*Nset, nset=All, generate\n1, {len(box.points)}, 1\n*Elset, elset=All, generate\n1, {len(box.cells)}, 1\n"
    text += "*Solid Section, elset=All, material=Water\n,\n*End Part\n**\n*Assembly, name=Assembly\n"
    text += f"*Instance, name=Box-1, part=Box\n{placement}*End Instance\n"
    text += "*Nset, nset=walls, instance=Box-1\n" + lines([np.unique(box.sets["walls"]) + 1], ", ")
    for name in ("inlet", "outlet"):
        cells, sides = box.sides(name, ABAQUS_SIDES).T
        for side in set(sides):
            text += f"*Elset, elset=_{name}_S{side}, internal, instance=Box-1\n{lines([cells[sides == side]], ', ')}"
        text += f"*Surface, type=ELEMENT, name={name}\n" + "".join(f"_{name}_S{s}, S{s}\n" for s in set(sides))
    path.write_text(text + "*End Assembly\n*Step\n*Node Output\nU,\n*End Step\n")
    return path


def exodus_file(path, box, as_shell=False, form="NETCDF3_64BIT_OFFSET", **dimensions):
    """As Cubit writes it, in two blocks, with the inlet and the outlet as side sets and the walls as a node set."""
    import netCDF4

    points = box.in_space if as_shell else box.points
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, size in {"num_dim": points.shape[1], "num_elem": len(box.cells), **dimensions}.items():
            file.createDimension(name, size)

        def add(name, values, kind="i4"):
            axes = [file.createDimension(f"{name}_{i}", size) for i, size in enumerate(np.shape(values))]
            file.createVariable(name, kind, axes)[:] = values

        for kind, numbers, names in (("eb", [5, 6], ["", ""]), ("ss", [10, 20], box.sets), ("ns", [30], ["walls"])):
            add(f"{kind}_prop1", numbers)
            add(f"{kind}_names", np.array(list(names)[: len(numbers)], "S33").view("S1").reshape(-1, 33), "S1")
        for index, cells in enumerate(np.split(box.cells + 1, [3]), 1):
            add(f"connect{index}", cells)
            file[f"connect{index}"].elem_type = "TRI3" if box.dimension == 2 else "TETRA4"
        for index, name in enumerate(("inlet", "outlet"), 1):
            cells, sides = box.sides(name, EXODUS_SIDES).T
            add(f"elem_ss{index}", cells)
            add(f"side_ss{index}", sides + 2 * as_shell)
        add("node_ns1", np.unique(box.sets["walls"]) + 1)
        for axis, values in zip("xyz", points.T, strict=False):
            add(f"coord{axis}", values, "f8")
    return path


def netgen_file(path, box, segments="edgesegmentsgi3", more=""):
    """The walls are two boundaries of one name, as Netgen gives each face a number of its own."""
    tags = box.tags + (box.points[box.facets, 1].max(axis=1) == 0)
    tagged = list(zip(tags, box.facets + 1, strict=True))
    if box.dimension == 3:
        sections = {
            "surfaceelements": [[tag + 1, tag, 1, 0, 3, *nodes] for tag, nodes in tagged],
            "volumeelements": [[1, 4, *nodes] for nodes in box.cells + 1],
        }
    else:
        new = [[*nodes, -1, -1, 0, 1, tag - 1] for tag, nodes in tagged]
        old = [[tag, 0, *nodes, -1, -1, 1, 0, 7, 0, 7, 1] for tag, nodes in tagged]
        sections = {
            "surfaceelements": [[2, 1, 0, 0, 3, *nodes] for nodes in box.cells + 1],
            "volumeelements": [],
            segments: new if segments.endswith("3") else old,
        }
    sections |= {"points": box.in_space, "bcnames": ["1\tinlet", "2\toutlet", "3\twalls", "4\twalls"]}
    text = f"# Generated by NETGEN\n\nmesh3d\ndimension\n{box.dimension}\ngeomtype\n0\nfacedescriptors\n1\n1 0 0 1 1\n"
    text += "".join(f"\n# a comment\n{name}\n{len(rows)}\n{lines(rows)}" for name, rows in sections.items())
    path.write_text(f"{text}{more}\nendmesh\n")
    return path


def medit_file(path, box):
    """With the looser layout and the further keywords of FreeFEM and Mmg."""
    sides, cells = ("Edges", "Triangles", "Tetrahedra")[box.dimension - 2 :][:2]
    text = f"MeshVersionFormatted 1\n\nDimension {box.dimension}\n# a comment\nVertices {len(box.points)}\n"
    text += lines(box.points).replace("\n", " 0\n") + f"{cells}\n{len(box.cells)}\n"
    text += lines(box.cells + 1).replace("\n", " 0\n") + f"{sides}\n{len(box.tags)}\n"
    path.write_text(text + lines(np.column_stack([box.facets + 1, box.tags])) + f"Required{sides}\n1\n1\n\nEnd\n")
    return path


def dolfinx_file(path, box):
    """The mesh, and a second grid with the tags of its facets, which shares its points."""
    with h5py.File(path.with_suffix(".h5"), "w") as file:

        def item(name, values, kind="Int"):
            file[name] = values
            shape = " ".join(map(str, values.shape))
            return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="HDF">{path.stem}.h5:/{name}</DataItem>'

        sides, cells = ("PolyLine", "Triangle", "Tetrahedron")[box.dimension - 2 :][:2]
        path.write_text(
            f"""<?xml version="1.0"?><!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>
            <Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>
            <Grid Name="mesh" GridType="Uniform">
              <Topology TopologyType="{cells}" NumberOfElements="{len(box.cells)}">{item("cells", box.cells)}</Topology>
              <Geometry GeometryType="{"XYZ"[: box.dimension]}">{item("points", box.points, "Float")}</Geometry>
            </Grid>
            <Grid Name="facet_tags" GridType="Uniform">
              <xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>
              <Topology TopologyType="{sides}">{item("facets", box.facets)}</Topology>
              <Attribute Name="facet_tags" Center="Cell">{item("tags", box.tags[:, None])}</Attribute>
            </Grid></Domain></Xdmf>"""
        )
    return path
