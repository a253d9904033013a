"""The syntax of an Abaqus input file: keyword lines with their options and data, and the types of element."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from ..worker import MeshFileError, limits
from .content import warn_unread
from .text import decoded, numbers

_COMMENTS = rb"(?i)^[ \t]*(\*\*.*\n?|\*heading.*(\n[^*\n].*)*)"
# A keyword line that ends with a comma goes on if the next line holds an option.
_KEYWORD_LINE = re.compile(
    r"^[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*(?:[A-Z].*=|(?:GEN|GENERATE|INTERNAL|UNSORTED)[ \t,]*$)))*.*)", re.M | re.I
)

# The keywords that are read, each with its options. Abaqus ignores the blanks in both.
_READ = {
    "NODE": "NSET INPUT SYSTEM",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM PROPERTY",
    "INCLUDE": "INPUT",
    "PART": "NAME",
    "ASSEMBLY": "NAME",
    "INSTANCE": "NAME PART",
    **dict.fromkeys(("ENDPART", "ENDASSEMBLY", "ENDINSTANCE"), ""),
}
_GENERATORS = "NGEN|NFILL|NCOPY|NMAP|ELGEN|ELCOPY|SYSTEM|IMPORT|IMPERFECTION|SYMMETRIC MODEL GENERATION"
_CONSTRAINTS = (
    "TIE|EQUATION|MPC|COUPLING|KINEMATIC COUPLING|EMBEDDED ELEMENT|CONTACT|CONTACT PAIR|CYCLIC SYMMETRY MODEL"
)
_PHYSICS = (
    "HEADING|PREPRINT|RESTART|STEP|END STEP|PARAMETER|PHYSICAL CONSTANTS|AMPLITUDE|BOUNDARY|INITIAL CONDITIONS|"
    "ORIENTATION|TRANSFORM|SOLID SECTION|SHELL SECTION|MEMBRANE SECTION|SURFACE SECTION|BEAM SECTION|FLUID SECTION|"
    "SECTION CONTROLS|MATERIAL|DENSITY|VISCOSITY|ELASTIC|HYPERELASTIC|PLASTIC|CONDUCTIVITY|SPECIFIC HEAT|EXPANSION|"
    "PERMEABILITY|EOS|DAMPING|DEPVAR|USER MATERIAL|SURFACE INTERACTION|SURFACE BEHAVIOR|FRICTION|MASS|SPRING"
)
_KEYWORDS = {name.replace(" ", ""): name for name in "|".join([*_READ, _GENERATORS, _CONSTRAINTS, _PHYSICS]).split("|")}

_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 6: "prism", 15: "prism"}
_NO_CELLS = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|GAP|JOINT")


class Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    data: str


def cards_of(path: Path) -> list[Card]:
    """The file's cards, with abbreviations spelled out. Says which of them may matter and will not be read."""
    _, *pieces = _KEYWORD_LINE.split(_text(path, path.parent))
    cards, unread, in_step = [], [], False
    for line, data in zip(pieces[::2], pieces[1::2], strict=True):
        keyword, options = _keyword_line(line)
        name = _KEYWORDS.get(keyword, line.partition(",")[0].strip().upper())
        if "INPUT" in options and keyword in ("NODE", "ELEMENT"):
            data = _text(path.parent / options["INPUT"], path.parent)
        if name in _GENERATORS.split("|") and (data.strip() or options):
            raise _computed(f"*{name}")
        if keyword == "NODE" and spelled_out(options.get("SYSTEM", "R"), ["RECTANGULAR"]) != "RECTANGULAR":
            raise _computed(f"*NODE, SYSTEM={options['SYSTEM']}")
        if keyword in _READ:
            if re.search(r"<\w+>", line + data):
                raise _computed("*PARAMETER")
            unread += [f"*{name}, {option}" for option in options if option not in _READ[keyword].split()]
        elif keyword not in _KEYWORDS and not in_step:  # A step holds loads and output, and no mesh.
            unread.append(f"*{name}")
        in_step = keyword == "STEP" or (in_step and keyword != "ENDSTEP")
        cards.append(Card(keyword, options, data))
    warn_unread(unread)
    used = {_KEYWORDS.get(card.keyword) for card in cards}
    if constraints := [f"*{name}" for name in _CONSTRAINTS.split("|") if name in used]:
        warnings.warn(
            f"The mesh's constraints ({', '.join(constraints)}) are not applied, so no fluid passes between the "
            "surfaces or nodes that they join. If it should, mesh the parts as one, with shared nodes.",
            stacklevel=2,
        )
    return cards


def _computed(how: str) -> MeshFileError:
    return MeshFileError(
        f"it computes nodes, elements or sets with {how}, which cannot be read. Import it into Abaqus/CAE and write "
        "the input file again, which lists them all in Cartesian coordinates."
    )


def spelled_out(word: str, choices: Collection[str]) -> str:
    """The choice that this word abbreviates, or the word itself if there is none or it is ambiguous."""
    word = "".join(word.upper().split())
    found = [choice for choice in choices if word and choice.startswith(word)]
    return min(found, key=len) if found and all(each.startswith(min(found, key=len)) for each in found) else word


def _keyword_line(line: str) -> tuple[str, dict[str, str]]:
    word, *listed = fields(line) or [""]
    keyword = spelled_out(word, _KEYWORDS)
    pairs = (option.partition("=") for option in listed)
    known = _READ.get(keyword, "").split()
    return keyword, {spelled_out(key, known): value.strip().strip('"') for key, _, value in pairs}


def _text(path: Path, job_folder: Path, depth: int = 0) -> str:
    def included(line: re.Match[str]) -> str:
        keyword, options = _keyword_line(line[1])
        if keyword != "INCLUDE":
            return line[0]
        if set(options) != {"INPUT"}:
            raise MeshFileError(f"its line {line[0].strip()} cannot be read. Give *INCLUDE the option INPUT alone.")
        # Abaqus looks in the job's folder. Some preprocessors write the path from the including file.
        places = [folder / options["INPUT"].replace("\\", "/") for folder in (job_folder, path.parent)]
        return _text(next(filter(Path.is_file, places), places[0]), job_folder, depth + 1)

    if depth > 10:
        raise MeshFileError(f"its file '{path.name}' includes itself. Remove that *INCLUDE.")
    limits.admit(path)
    return _KEYWORD_LINE.sub(included, decoded(path.read_bytes(), _COMMENTS))


def fields(text: str) -> list[str]:
    """What stands between the commas and line ends that are outside quotes."""
    return [field.strip() for field in re.findall(r'(?:"[^"]*"|[^,\n])+', text) if field.strip()]


def padded(line: str, count: int) -> list[float]:
    """The numbers of a data line, in which an empty or missing field is zero."""
    values = numbers(" ".join(field.strip() or "0" for field in line.rstrip(", \t").split(","))).tolist()
    if len(values) > count:
        raise ValueError(f"the line '{line.strip()}' has more than {count} numbers")
    return [*values, *[0.0] * (count - len(values))]


def element_type(name: str) -> tuple[str, int] | None:
    """The shape and the number of nodes, or None for springs, masses and the like."""
    if match := re.match(r"(?:[A-Z]*C|COH|Q)3D(\d+)", name):
        return _SOLIDS.get(int(match[1]), "hexahedron"), int(match[1])
    if match := re.match(r"(?:CPS|CPEG?|[AD]?CG?AX|(?:[A-Z]+C|COH)2D|(?:SFM|M|R|F)3D|STRI|D?S)(\d)", name):
        return "triangle" if match[1] in "36" else "quadrilateral", int(match[1])
    if match := re.match(r"(?:T|R|RB|F|DC)[123]D([23])", name):
        return "line", int(match[1])
    if match := re.match(r"(?:B|PIPE)[23]([123])", name):
        return "line", 3 if match[1] == "2" else 2
    if _NO_CELLS.match(name):
        return None
    raise MeshFileError(f"its element type {name} is unknown. Use triangles such as CPS3, or tetrahedra such as C3D4.")
