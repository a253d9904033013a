"""The released commands and scripts still take their flags and arguments."""

import argparse
import pkgutil
import re
import shutil
import tomllib

import pytest
from released.commands import breaks, describe, find_parser
from released.frozen import pins
from support import CHECKOUT, run

pytestmark = pytest.mark.quick


def test_the_released_command_line_is_kept():
    assert breaks(pins("commands.txt"), describe(find_parser())) == []


def test_pip_installs_the_same_command(capsys):
    entry_point = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["scripts"]["meg-firedrake"]
    with pytest.raises(SystemExit):
        pkgutil.resolve_name(entry_point)(["--help"])
    assert capsys.readouterr().out == find_parser().format_help()


def described(arguments):
    parser = argparse.ArgumentParser(prog="tool")
    command = parser.add_subparsers().add_parser("copy")
    for name, options in arguments.items():
        command.add_argument(name, **options)
    return describe(parser)


@pytest.mark.parametrize(
    ("arguments", "is_kept"),
    [
        ({"folder": {}, "--size": {"default": 1}, "--new": {}, "more": {"nargs": "*"}}, True),
        ({"folder": {}}, False),
        ({"folder": {}, "--width": {"default": 1}}, False),
        ({"folder": {}, "--size": {"default": 2}}, False),
        ({"folder": {}, "--size": {"default": 1}, "--new": {"required": True}}, False),
        ({"folder": {}, "second": {}, "--size": {"default": 1}}, False),
        ({"first": {"nargs": "?"}, "folder": {}, "--size": {"default": 1}}, False),
    ],
)
def test_growth_is_allowed_and_a_break_is_noticed(arguments, is_kept):
    assert (breaks(described({"folder": {}, "--size": {"default": 1}}), described(arguments)) == []) == is_kept


@pytest.fixture(scope="module")
def dry_checkout(tmp_path_factory):
    """A checkout whose scripts install nothing, and whose tools only print how they were called."""
    folder = tmp_path_factory.mktemp("checkout")
    for part in ("scripts", "docs", "tutorials"):
        shutil.copytree(CHECKOUT / part, folder / part)
    for page in CHECKOUT.glob("*.md"):
        shutil.copy(page, folder)
    (folder / "scripts/setup/environment.sh").write_text(
        f'checkout="{folder}"\nenter_environment() {{ echo "tools: $1"; }}\ncompile_kernels_quickly() {{ :; }}\n'
    )
    (folder / "tools").mkdir()
    for tool in ("python", "ruff", "mypy", "shellcheck"):
        (folder / "tools" / tool).write_text(f'#!/bin/sh\necho {tool} "$@"\n')
        (folder / "tools" / tool).chmod(0o755)
    return folder


@pytest.mark.parametrize("pin", pins("scripts.txt"), ids=lambda pin: pin.partition("|")[0].strip())
def test_a_script_takes_its_released_arguments(pin, dry_checkout):
    command, *expected = (part.strip() for part in pin.split("|"))
    status, output = run(*command.split(), cwd=dry_checkout, PATH=f"{dry_checkout}/tools:/usr/bin:/bin")
    assert status == 0 and re.search(".*".join(map(re.escape, expected)), output, re.DOTALL), output
