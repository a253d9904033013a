"""Reads the class list as people type it and as spreadsheets export it, for the Hub and for the grades."""

import codecs
import csv
import pwd
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

# In a table of several columns, these head the account names. The first that is present wins.
LOGIN_HEADINGS = ("username", "loginname", "loginid", "login", "accountname", "account", "netid")
# Over a single column these are headings too. In a table, "name" would be the person's full name.
HEADINGS = (*LOGIN_HEADINGS, "name", "student", "user", "userid", "id")
# In nbgrader's own table, "id" is the account name. In any other it may be a student number.
NBGRADER_HEADINGS = {"id", "firstname", "lastname", "email", "lmsuserid"}


def has_account(name: str) -> bool:
    try:
        pwd.getpwnam(name)
    except (KeyError, ValueError):
        return False
    return True


def uncommented_lines(path: Path) -> list[str]:
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # As Excel saves CSV on Windows.
    return [line.partition("#")[0] for line in text.splitlines()]


def cells_of(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def as_heading(cell: str) -> str:
    return "".join(filter(str.isalnum, cell.lower())).removesuffix("s")


def entries(lines: list[str]) -> Iterator[tuple[int, str | None]]:
    """The number of each line that should name someone, and its entry. That is None if the column is unknown."""
    column, separator = None, ","
    for number, line in enumerate(lines, start=1):
        if not line.strip().strip('\t;," '):
            continue
        if column is not None:
            cells = cells_of(line, separator)
            yield number, cells[column] if column < len(cells) else ""
            continue
        separator = next((each for each in "\t;," if each in line.strip()), ",")
        cells = cells_of(line, separator)
        headings = [as_heading(cell) for cell in cells]
        if any(cells[1:]):
            column = next((headings.index(each) for each in LOGIN_HEADINGS if each in headings), None)
            column = 0 if column is None and set(headings) <= NBGRADER_HEADINGS and headings[0] == "id" else column
            if column is None:
                yield number, None
        elif headings[0] not in HEADINGS or has_account(cells[0]):
            words = cells[0].lower().split()
            for entry in words if all(map(has_account, words)) else cells[:1]:
                yield number, entry


def listed_names(path: Path, fault_of: Callable[[str], str]) -> tuple[set[str], list[str]]:
    """The names, in lower case as the Hub has them, and a sentence for each line that is left out.

    `fault_of` says what is wrong with a name, if anything is.
    """
    if path.read_bytes().startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook or a document, not text. Save it as CSV, under the same name.")
    names, left_out, lines = set(), [], uncommented_lines(path)
    for number, entry in entries(lines):
        if entry is None:
            fault = "it has several columns. Write one name to a line, or head the column of account names 'username'"
        elif not (fault := fault_of(entry.lower()) if entry else "it has no account name"):
            names.add(entry.lower())
            continue
        left_out.append(f"{path}, line {number} ({lines[number - 1].strip()}) is left out: {fault}.")
    return names, left_out


def read_class_list(path: Path) -> set[str]:
    """Whom the Hub admits: the listed names that have an account. It prints what it leaves out."""
    if not path.is_file():
        sys.exit(f"There is no {path.resolve()}. Start the Hub in the folder that holds the class list.")
    no_account = "there is no account {!r}. Correct the name, or make the account with adduser"
    try:
        names, left_out = listed_names(path, lambda name: "" if has_account(name) else no_account.format(name))
    except ValueError as error:
        sys.exit(str(error))
    for sentence in left_out:
        print(f"WARNING: {sentence}", file=sys.stderr)
    if not names:
        sys.exit(f"{path} names no account on this machine, so nobody could log in. Write one account name to a line.")
    print(f"{path} admits {len(names)}: {', '.join(sorted(names))}", file=sys.stderr)
    return names
