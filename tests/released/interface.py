"""Describes the public Python interface, a line for each name, and compares two such descriptions."""

import ast
import inspect
import tempfile
from importlib import import_module

from mpi4py import MPI

import meg_firedrake as meg

MODULES = ("", ".examples", ".lesson", ".meshes", ".paper", ".plot")
SPECIAL_METHODS = ("__enter__", "__getitem__", "__iter__", "__len__", "_repr_html_", "_repr_mimebundle_")


def describe():
    """Lines such as ``meg.flux(solution, boundary)`` and ``meg.Solution.pressure``."""
    lines, instances = [_line("meg.__version__", meg.__version__)], _instances()
    for suffix in MODULES:
        module = import_module(f"meg_firedrake{suffix}")
        for name in _exported(module):
            path, value = f"meg{suffix}.{name}", getattr(module, name)
            # Only the package makes these two, so their arguments are private.
            lines.append(path if path in ("meg.Checkpoint", "meg.Solution") else _line(path, value))
            if path in instances:
                instance = instances[path]
                members = [each for each in dir(instance) if not each.startswith("_") or each in SPECIAL_METHODS]
                lines += [_line(f"{path}.{member}", getattr(instance, member)) for member in members]
    return lines


def _instances():
    """An object of each class, as the class alone does not show what its constructor sets."""
    problem = meg.examples.vortex(2)
    solution = meg.solve(problem)
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = meg.read_checkpoint(meg.write_checkpoint(solution, f"{folder}/flow.h5"))
    return {
        "meg.Checkpoint": checkpoint,
        "meg.EnrichedSpace": meg.EnrichedSpace(problem.mesh),
        "meg.Errors": meg.errors(solution),
        "meg.NavierStokesProblem": meg.NavierStokesProblem(problem.mesh),
        "meg.Solution": solution,
        "meg.Solver": meg.Solver(problem),
        "meg.StokesProblem": problem,
        "meg.Table": meg.Table([{"n": 1}]),
        "meg.TimeSeries": meg.TimeSeries("never_written.pvd"),
        "meg.paper.Column": import_module("meg_firedrake.paper").COLUMNS[0],
        "meg.plot.Animation": meg.plot.Animation(b""),
    }


def _exported(module):
    if hasattr(module, "__all__"):
        return module.__all__
    public = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    return [name for name, value in public.items() if name.isupper() or inspect.getmodule(value) is module]


def _line(path, value):
    if not (inspect.isroutine(value) or inspect.isclass(value)):
        return path
    parameters = [
        each.replace(annotation=each.empty, default=_World() if each.default is MPI.COMM_WORLD else each.default)
        for each in inspect.signature(value).parameters.values()
    ]
    return f"{path}{inspect.Signature(parameters)}"


class _World:
    def __repr__(self):
        return "COMM_WORLD"


def breaks(released, current):
    """A sentence for each way in which code written for the released lines could fail with the current ones."""
    by_path = {line.partition("(")[0]: line for line in current}
    found = []
    for old in released:
        path = old.partition("(")[0]
        if (new := by_path.get(path)) is None:
            found.append(f"{path} is gone.")
        elif new != old and not ("(" in old and "(" in new and _accepts_old_calls(_arguments(old), _arguments(new))):
            found.append(f"{old} has become {new}.")
    return found


def _arguments(line):
    return ast.parse(f"def function({line.partition('(')[2]}: pass").body[0].args


def _accepts_old_calls(old, new):
    before, after = _defaults(old), _defaults(new)
    return (
        _positions(old) == _positions(new)
        and all(name in after and default in (None, after[name]) for name, default in before.items())
        and all(default is not None for name, default in after.items() if name not in before)
        and bool(old.vararg) <= bool(new.vararg)
        and bool(old.kwarg) <= bool(new.kwarg)
    )


def _positions(arguments):
    return [[each.arg for each in kind] for kind in (arguments.posonlyargs, arguments.args)]


def _defaults(arguments):
    """The text of each argument's default, or None if it has none."""
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults + arguments.kw_defaults
    return {
        each.arg: default and ast.unparse(default)
        for each, default in zip(positional + arguments.kwonlyargs, defaults, strict=True)
    }


if __name__ == "__main__":
    print("\n".join(describe()))
