"""Parses the command line. Each command imports what it needs only when it runs, so help is instant."""

import argparse
import os
import sys
from pathlib import Path

from .. import __version__


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = _parser().parse_args(arguments)
    del sys.argv[1:]  # Importing Firedrake hands these to PETSc.
    options.users_variables = dict(os.environ)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        return int(options.run(options))
    except ImportError as error:
        print(f"meg-firedrake: {error}. Run `meg-firedrake doctor` to see how to mend that.", file=sys.stderr)
    except (OSError, ValueError) as error:
        print(f"meg-firedrake: {error}", file=sys.stderr)
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="meg-firedrake", description="A course on enriched Galerkin methods for Stokes flow."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: object, summary: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        subparser.set_defaults(run=run)
        return subparser

    tutorials = command("tutorials", _tutorials, "copy the lessons into a folder, keeping every file that is there")
    tutorials.add_argument("folder", type=Path, metavar="DIR")
    tutorials.add_argument("--solutions", action="store_true", help="write the instructor's notebooks instead")
    tutorials.add_argument(
        "--update", action="store_true", help="also bring earlier copies up to date, carrying your work into them"
    )
    tutorials.add_argument("--lessons", nargs="+", metavar="NUMBER", help="only these lessons (default: all)")
    tutorials.add_argument("--no-outputs", action="store_true", help="leave out the stored results and figures")

    assign = command("assign", _assign, "make an nbgrader assignment from lessons, with their checks as its tests")
    assign.add_argument("folder", type=Path, metavar="DIR", help="the nbgrader course, which is made if it is new")
    assign.add_argument("lessons", nargs="+", metavar="LESSON", help="the numbers of the lessons, such as 02 03")
    assign.add_argument("--name", help="the assignment's name (default: such as lessons-02-03)")
    assign.add_argument("--points", type=float, default=1, help="the points for each exercise (default: 1)")
    assign.add_argument("--optional", action="store_true", help="also grade the exercises that are marked optional")

    command("doctor", _doctor, "check the installation, and say how to mend it")

    warm = command("warm-cache", _warm_cache, "compile the kernels of the lessons ahead of a class")
    warm.add_argument("lessons", nargs="*", metavar="NUMBER", help="the lessons (default: all, the core route first)")
    warm.add_argument("--minutes", type=float, default="inf", help="start no further lesson after this time")

    reproduce = command("reproduce", _reproduce, "recompute the paper's tables and figures, and compare")
    reproduce.add_argument("--quick", action="store_true", help="only the coarse rows, and coarser figures")
    reproduce.add_argument(
        "--output", type=Path, metavar="DIR", help="where to write (default: a new folder, ./reproduction)"
    )
    reproduce.add_argument("--overwrite", action="store_true", help="replace earlier results in that folder")
    return parser


def _tutorials(options: argparse.Namespace) -> int:
    from .tutorials import tutorials

    folder = _folder(options.folder, "the lessons")
    return 0 if tutorials(folder, options.solutions, options.lessons, not options.no_outputs, options.update) else 1


def _assign(options: argparse.Namespace) -> int:
    from .assign import assign

    assign(_folder(options.folder, "the course"), options.lessons, options.name, options.points, options.optional)
    return 0


def _folder(path: Path, purpose: str) -> Path:
    folder = path.expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Name a folder for {purpose}.")
    return folder


def _doctor(options: argparse.Namespace) -> int:
    from .doctor import examine

    return 0 if examine(options.users_variables) else 1


def _warm_cache(options: argparse.Namespace) -> int:
    from .warm_cache import warm_cache

    return 0 if warm_cache(options.lessons, options.minutes) else 1


def _reproduce(options: argparse.Namespace) -> int:
    from .reproduce import reproduce

    return 0 if reproduce(options.quick, options.output, options.overwrite) else 1
