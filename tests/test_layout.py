"""The rules of CONTRIBUTING.md about where code lives."""

import ast
import importlib
import re

import firedrake as fd
import pytest
from support import CHECKOUT, run

pytestmark = pytest.mark.quick

PACKAGE = CHECKOUT / "meg_firedrake"
SOURCES = {str(path.relative_to(PACKAGE)): path.read_text() for path in PACKAGE.rglob("*.py")}
PUBLIC = ("firedrake.petsc", "firedrake.pyplot")
INTERNALS = r"node_map|_with_halos?\b|topology_dm|DMPlex|lgmap|dof_dset|\.(node|cell)_set\b|\.(ex|in)terior_facets"


def test_imports_run_down_the_layers():
    status, output = run("lint-imports", "--no-cache", cwd=CHECKOUT)
    assert status == 0 and "1 kept, 0 broken" in output, output


def test_few_modules_lie_loose():
    assert len(list(PACKAGE.glob("*.py"))) <= 6


def test_firedrake_s_internals_are_used_in_three_files():
    users = {name for name, source in SOURCES.items() if re.search(INTERNALS, source)}
    assert users == {"_support/compatibility.py", "_support/numbering.py", "_support/plex.py"}


def test_only_those_files_import_what_firedrake_does_not_export():
    """`get_assembler`, for one, has no underscore, but is not in Firedrake's namespace."""
    private = {}
    for name, source in SOURCES.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and re.match(r"(firedrake|pyop2)\b", node.module or ""):
                public = {*dir(fd), *(dir(importlib.import_module(node.module)) if node.module in PUBLIC else ())}
                if found := {alias.name for alias in node.names} - public:
                    private.setdefault(name, set()).update(found)
    assert set(private) == {"_support/numbering.py", "_support/plex.py"}, private


def test_no_module_reads_the_private_attributes_of_another():
    owners_and_names = {}
    for name, source in SOURCES.items():
        nodes = list(ast.walk(ast.parse(source)))
        private = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)]
        own = {node.attr for node in private if ast.unparse(node.value) == "self"}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {"_fields", "_replace"}  # These are public in a NamedTuple.
        owners_and_names[name] = {node.attr for node in private} - own
    # These mend or extend other libraries.
    exempt = ("_support/plex.py", "domain/formats/", "lesson/checks/lesson_02.py")
    assert {name: found for name, found in owners_and_names.items() if found and not name.startswith(exempt)} == {}


def test_few_files_outside_its_own_name_taylor_hood():
    naming = {name for name, source in SOURCES.items() if re.search("taylor.?hood", source, re.IGNORECASE)}
    assert len({name for name in naming if "taylor_hood" not in name and not name.startswith("lesson/")}) <= 3
