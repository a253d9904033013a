"""The manual, as pages in a student's copy of the course."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .notebooks import tutorials_folder
from .safe_files import replace, write_new

_READ_ONLY = 0o444


def provide_manual(folder: Path) -> None:
    """Write or refresh `folder`/manual. The pages are read-only, and one that the student has made writable stays."""
    for name, content in _pages():
        target = folder / "manual" / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if not (target.exists() or target.is_symlink()):
            write_new(target, content)
            target.chmod(_READ_ONLY)
        elif target.is_file() and not target.lstat().st_mode & 0o200 and (old := target.read_bytes()) != content:
            replace(target, old, content, keep_old=False)


def _in_jupyterlab(page: Path, link: re.Match[str]) -> str:
    """GitHub and the book put a heading's anchor in lower case, and drop its punctuation. JupyterLab keeps both."""
    text = page.with_name(link[1] or page.name).read_text(encoding="utf-8")
    anchors = (each.replace("`", "").replace(" ", "-") for each in re.findall(r"^#+ (.*)", text, re.MULTILINE))
    anchor = next((each for each in anchors if re.sub(r"[^\w-]", "", each.lower()) == link[2]), link[2])
    return f"]({link[1] or ''}#{anchor})"


def _pages() -> Iterator[tuple[str, bytes]]:
    docs, contents = tutorials_folder().with_name("docs"), []
    for page in sorted(docs.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        # A copy has the lessons, but neither the source code nor the pages for contributors.
        text = re.sub(r"\[([^\[\]]*)\]\(\.\./(?!tutorials/)[^)]*\)", r"\1", text).replace("](../tutorials/", "](../")
        text = re.sub(r"\]\(([\w-]+\.md)?#([^)]+)\)", partial(_in_jupyterlab, page), text)
        contents.append(f"- [{text.splitlines()[0].removeprefix('# ')}]({page.name})")
        yield page.name, text.encode()
        for image in re.findall(r"\]\((images/[^)]+)\)", text):
            yield image, (docs / image).read_bytes()
    yield (
        "README.md",
        "\n".join(["# The manual", "", *contents, "", "Back to the [course map](../README.md).", ""]).encode(),
    )
