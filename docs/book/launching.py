"""Links that open a lesson on Binder or on a Hub, once the book has been told where those are."""

import re
from collections.abc import Mapping
from urllib.parse import quote, urlparse


def launch_links(notebook: str, variables: Mapping[str, str]) -> dict[str, str]:
    """The address for each label. `notebook` is a file's name, and `variables` are the environment's."""
    links = {}
    if repository := _address("MEG_FIREDRAKE_REPOSITORY", "https://github.com/OWNER/REPOSITORY", variables):
        on_github = re.fullmatch(r"https?://github\.com/([^/]+/[^/]+?)(?:\.git)?", repository)
        place = f"gh/{on_github[1]}" if on_github else f"git/{quote(repository, safe='')}"
        branch = quote(variables.get("MEG_FIREDRAKE_BRANCH") or "main", safe="")
        links["Run on Binder"] = f"https://mybinder.org/v2/{place}/{branch}?urlpath=lab/tree/tutorials/{notebook}"
    if hub := _address("MEG_FIREDRAKE_HUB", "https://hub.example.org", variables):
        links["Run on the class's Hub"] = f"{hub}/hub/user-redirect/lab/tree/meg-firedrake/{notebook}"
    return links


def _address(name: str, example: str, variables: Mapping[str, str]) -> str:
    address = variables.get(name, "").rstrip("/")
    parts = urlparse(address)
    # A name or a password in it would be published on every page.
    if address and (parts.scheme not in ("http", "https") or not parts.netloc or "@" in parts.netloc):
        raise ValueError(f"{name} must be a public web address without a login, such as {example}.")
    return address
