"""Carries a student's answers and cells from an earlier edition of a lesson into the present one."""

import copy
import difflib
import re
import uuid
from collections import defaultdict

import nbformat
from nbformat import NotebookNode

from .editions import cell_fingerprint
from .lost_imports import restore_imports
from .notebooks import checked_exercise, without_outputs

_NOTES = {
    "code": "*You had changed a cell of the earlier lesson. Your version is next, and the course's own follows it.*",
    "markdown": "*You had changed a text of the earlier lesson. Your version is next.*",
}
# The share of words, in order, that two editions of one cell have in common. Low, so that a much edited cell is still
# recognised. A wrong match only misplaces a student's cell, and loses none.
_LEAST_SIMILARITY = 0.4


def own_cells(notebook: NotebookNode, published: set[str]) -> list[int]:
    """The positions of the cells that the student wrote or changed."""
    return [
        index
        for index, cell in enumerate(notebook.cells)
        if cell.get("attachments") or (cell.source.strip() and cell_fingerprint(cell) not in published)
    ]


def merge(old: NotebookNode, new: NotebookNode, published: set[str]) -> NotebookNode:
    """The new lesson, with each answer in place of its stub, and every other cell of the student's near its place.

    `published` holds the fingerprints of all the cells that this lesson has had. A changed copy of one of our code
    cells goes before the present one: its imports and names still exist then, but it cannot undo a correction.
    """
    own = own_cells(old, published)
    stubs = _stubs(new)
    former = _former_names(old, new)
    stubs |= {former[name]: place for name, place in stubs.items() if name in former}
    answers = _answers(old, own, stubs)
    cells = list(new.cells)
    for index, place in answers.items():
        cells[place] = _as_answer(old.cells[index], stub=cells[place])
        for name in former:
            if stubs[name] == place and not _defines(cells[place], name):
                cells[place].source += f"\n\n\n{name} = {former[name]}  # The exercise's function has been renamed."
        check = _check_after(place, new)
        cells[check] = without_outputs(cells[check])  # The stored verdict is that of the stub.

    inserted: dict[int, list[NotebookNode]] = defaultdict(list)
    for index, place in _places(old, new, own, answers, stubs).items():
        inserted[place] += _carried(old.cells[index])
    merged = copy.deepcopy(new)
    merged.cells = [cell for place in range(len(cells) + 1) for cell in inserted[place] + cells[place : place + 1]]
    earlier = [cell for index, cell in enumerate(old.cells) if index not in own]
    restore_imports(merged.cells, earlier, {old.cells[index].source for index in own})
    # The student's choice of kernel stays.
    merged.metadata = nbformat.from_dict(new.metadata | old.metadata | {"cells_built": new.metadata.cells_built})
    return merged


def _stubs(notebook: NotebookNode) -> dict[str, int]:
    """The position of each exercise's cell, by the name of its function."""
    places = [index for index, cell in enumerate(notebook.cells) if _is_exercise(cell)]
    names = [check[1] for check in map(checked_exercise, notebook.cells) if check]
    return dict(zip(names, places, strict=True))


def _former_names(old: NotebookNode, new: NotebookNode) -> dict[str, str]:
    """For each exercise whose function has been renamed: its present name, and the one in the old notebook."""
    before, now = (dict(filter(None, map(checked_exercise, each.cells))) for each in (old, new))
    return {name: before[number] for number, name in now.items() if before.get(number, name) not in now.values()}


def _check_after(place: int, notebook: NotebookNode) -> int:
    return next(index for index in range(place, len(notebook.cells)) if checked_exercise(notebook.cells[index]))


def _answers(old: NotebookNode, own: list[int], stubs: dict[str, int]) -> dict[int, int]:
    """For each cell that is the student's answer, the position of its stub in the new lesson."""
    answers: dict[int, int] = {}
    for name, place in stubs.items():
        defining = [index for index, cell in enumerate(old.cells) if _defines(cell, name)]
        # Without the tag, which an editor may drop, the first cell that defines the function is the exercise.
        first = next((index for index in defining if _is_exercise(old.cells[index])), min(defining, default=None))
        if first is not None and first in own and first not in answers and place not in answers.values():
            answers[first] = place
    return answers


def _places(
    old: NotebookNode, new: NotebookNode, own: list[int], answers: dict[int, int], stubs: dict[str, int]
) -> dict[int, int]:
    """For each of the student's other cells, the position of the new cell that it is to precede."""
    places = {}
    position = latest = 0
    for index, cell in enumerate(old.cells):
        if index in answers:
            position = answers[index] + 1
            latest = max(latest, position)
        elif index not in own:
            if (match := _counterpart(cell, new, stubs)) is not None:
                position = match + 1
        else:
            match = _counterpart(cell, new, stubs) if _was_ours(cell) else None
            wanted = position if match is None else match + (cell.cell_type != "code")
            # Where sections have moved, a cell must still follow the work that it may use, and precede what may use it.
            next_answer = min((place for later, place in answers.items() if later > index), default=len(new.cells))
            leads_to_answer = _next_answer_follows(index, own, answers)
            latest = places[index] = next_answer if leads_to_answer else min(max(wanted, latest), next_answer)
            if match is not None:
                position = match + 1
    return places


def _next_answer_follows(index: int, own: list[int], answers: dict[int, int]) -> bool:
    """Whether only cells of the student's lie between this one and an answer, as they do for a helper function."""
    while index in own and index not in answers:
        index += 1
    return index in answers


def _counterpart(cell: NotebookNode, new: NotebookNode, stubs: dict[str, int]) -> int | None:
    """The position of the new cell that is a later edition of this one, if there is any."""
    check = checked_exercise(cell)
    for name, place in stubs.items():
        if _is_exercise(cell) and _defines(cell, name):
            return place
        if check and check == checked_exercise(new.cells[_check_after(place, new)]):
            return _check_after(place, new)
    words = _words(cell)
    similarity = {
        index: difflib.SequenceMatcher(None, _words(other), words, autojunk=False).ratio()
        for index, other in enumerate(new.cells)
        if other.cell_type == cell.cell_type
    }
    best = max(similarity, key=similarity.__getitem__, default=None)
    return best if best is not None and similarity[best] >= _LEAST_SIMILARITY else None


def _as_answer(cell: NotebookNode, stub: NotebookNode) -> NotebookNode:
    answer = copy.deepcopy(cell)
    answer.id = stub.id
    answer.metadata.tags = list(dict.fromkeys([*stub.metadata.tags, *_tags(cell)]))
    return answer


def _carried(cell: NotebookNode) -> list[NotebookNode]:
    """The student's cell as it goes into the new lesson, after a note if it began as one of ours."""
    carried = copy.deepcopy(cell)
    carried.id = uuid.uuid4().hex[:8]  # The old one may now belong to a cell of ours.
    if cell.cell_type == "code":
        # It may use a name that the lesson no longer has. With this tag, that error does not stop "Run All".
        tags = [tag for tag in _tags(cell) if tag not in ("exercise", "solution")]
        carried.metadata.tags = list(dict.fromkeys([*tags, "raises-exception"]))
    if _was_ours(cell) and not _is_exercise(cell) and cell.cell_type in _NOTES:
        return [nbformat.v4.new_markdown_cell(_NOTES[cell.cell_type]), carried]
    return [carried]


def _was_ours(cell: NotebookNode) -> bool:
    return bool(re.fullmatch(r"cell-\d+", str(cell.get("id"))))  # Jupyter gives the cells that it adds random ids.


def _is_exercise(cell: NotebookNode) -> bool:
    return bool({"exercise", "solution"} & set(_tags(cell)))


def _defines(cell: NotebookNode, name: str) -> bool:
    return cell.cell_type == "code" and bool(re.search(rf"^(def +{name}\b|{name} *=(?!=))", cell.source, re.MULTILINE))


def _tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags") or ())


def _words(cell: NotebookNode) -> list[str]:
    return re.findall(r"\w+", cell.source)
