"""Smaller costs: assembly of EG against mEG, streamlines, reading a mesh, and memory over many solves."""

import gc
import tempfile

import firedrake as fd
import gmsh
import matplotlib.pyplot as plt
import psutil
from boxes import make_mesh
from harness import timed

import meg_firedrake as meg


def assembly() -> meg.Table:
    rows = []
    for dimension, n in ((2, 256), (3, 24)):
        name, space = f"{dimension}D, n = {n}", meg.EnrichedSpace(make_mesh(dimension, n, "perturbed"))
        runs = [[timed(meg.viscous_matrix, space, method, 10) for _ in range(7)] for method in ("eg", "meg")]
        seconds = [min(time for _, time in each) for each in runs]
        entries = [int(each[0][0].getInfo()["nz_used"]) for each in runs]
        rows.append(
            {"mesh": name, "EG s": seconds[0], "mEG s": seconds[1], "time ratio": seconds[1] / seconds[0]}
            | {"EG nonzeros": entries[0], "mEG nonzeros": entries[1], "nonzero ratio": entries[1] / entries[0]}
        )
    return meg.Table(rows, formats=dict.fromkeys(["EG s", "mEG s", "time ratio", "nonzero ratio"], ".2f"))


def streamlines() -> meg.Table:
    from firedrake.pyplot import streamplot

    flows = {
        "vortex": meg.solve(meg.examples.vortex(32)),
        "mEG at ν = 1e-6": meg.solve(meg.examples.vortex(32, 1e-6), "meg"),
        "hole": meg.solve(meg.examples.vortex(meg.meshes.square_with_hole())),
        "L-shape": meg.solve(meg.examples.waves(meg.meshes.l_shape(16))),
        "zero": meg.solve(meg.StokesProblem(fd.UnitSquareMesh(32, 32))),
    }
    seconds = {name: min(timed(meg.plot.streamlines, flow)[1] for _ in range(3)) for name, flow in flows.items()}
    seconds["vortex, by Firedrake"] = min(timed(streamplot, flows["vortex"].velocity)[1] for _ in range(2))
    plt.close("all")
    return meg.Table(({"streamlines": name, "seconds": time} for name, time in seconds.items()), {"seconds": ".2f"})


def reading() -> meg.Table:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for h in (0.012, 0.006, 0.003):
            gmsh.initialize()
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.option.setNumber("Mesh.MeshSizeMax", h)
            gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
            gmsh.model.occ.synchronize()
            gmsh.model.addPhysicalGroup(1, [1, 2, 3, 4])
            gmsh.model.addPhysicalGroup(2, [1])
            gmsh.model.mesh.generate(2)
            gmsh.write(f"{folder}/square.msh")
            gmsh.finalize()
            mesh, seconds = timed(meg.read_mesh, f"{folder}/square.msh")
            theirs = timed(fd.Mesh, f"{folder}/square.msh")[1]
            rows.append(
                {
                    "cells": mesh.num_cells(),
                    "µs per cell": 1e6 * seconds / mesh.num_cells(),
                    "× Mesh(path)": seconds / theirs,
                }
            )
    return meg.Table(rows, formats={"µs per cell": ".0f", "× Mesh(path)": ".1f"})


def many_solves() -> meg.Table:
    problem, rows = meg.examples.vortex(24), []
    for solves in range(1, 301):
        meg.solve(problem.with_viscosity(1 / solves), solver="direct" if solves % 2 else "iterative")
        if solves % 100 == 0:
            gc.collect()
            rows.append({"solves": solves, "MB": psutil.Process().memory_info().rss // 10**6})
    return meg.Table(rows)


if __name__ == "__main__":
    for benchmark in (many_solves, assembly, streamlines, reading):
        print(f"{benchmark()}\n", flush=True)
