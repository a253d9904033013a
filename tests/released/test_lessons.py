"""The lessons of commit 60436af still run."""

import pytest
from released.frozen import LESSONS, run_lesson


@pytest.mark.exhaustive
@pytest.mark.parametrize("lesson", LESSONS)
def test_a_released_lesson_runs(lesson, tmp_path, monkeypatch):
    run_lesson(lesson, tmp_path, monkeypatch)
