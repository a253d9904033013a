"""Steps that nbgrader_config.txt adds to nbgrader's own. Courses have copies of that file, so keep the names."""

import re
from typing import Any

from nbconvert import HTMLExporter
from nbconvert.preprocessors import Preprocessor
from nbformat import NotebookNode
from nbgrader.api import Gradebook
from nbgrader.nbgraderformat import SCHEMA_VERSION
from nbgrader.preprocessors import NbGraderPreprocessor

from .assignments import exercise_name

Resources = dict[str, Any]


class MendMetadata(NbGraderPreprocessor):
    """Makes an ordinary cell of one that a student copied, or pasted from another notebook.

    nbgrader takes the id from such a cell. Then it mistakes what is left for an older format, and stops grading the
    whole class. This step also clears the automatic scores of an earlier submission, because nbgrader would keep them
    for a test that the student has since deleted.
    """

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        work = resources["nbgrader"]
        with Gradebook(work["db_url"]) as gradebook:
            notebook = gradebook.find_submission_notebook(work["notebook"], work["assignment"], work["student"])
            for grade in notebook.grades:
                grade.auto_score = None
            gradebook.db.commit()
        nb, resources = super().preprocess(nb, resources)
        return nb, resources

    def preprocess_cell(self, cell: NotebookNode, resources: Resources, index: int) -> tuple[NotebookNode, Resources]:
        if "grade_id" in cell.metadata.get("nbgrader", {}):
            cell.metadata.nbgrader["schema_version"] = SCHEMA_VERSION
        else:
            cell.metadata.pop("nbgrader", None)
        return cell, resources


class ReadableFeedback(Preprocessor):
    """Wraps each verdict, which is one long line, and shows that a hint can be unfolded."""

    enabled = True

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        resources["inlining"]["css"].append(
            "pre { white-space: pre-wrap !important; word-break: normal !important; }\n"
            "summary { display: list-item !important; cursor: pointer; }"
        )
        return nb, resources


class NamedFeedback(HTMLExporter):
    """Lists each exercise by its name, where nbgrader's page calls them all "Test cell"."""

    def from_notebook_node(self, nb: NotebookNode, resources: Resources | None = None, **options: Any) -> Any:
        page, resources = super().from_notebook_node(nb, resources, **options)
        named = re.sub(
            r'(href="#([\w-]+)">)Test cell', lambda link: f"{link[1]}Exercise {exercise_name(link[2])}", page
        )
        return named, resources
