"""``rattler_install.py ENVIRONMENT.yml PREFIX CACHE`` creates a conda environment without conda, with py-rattler."""

import asyncio
import sys
from pathlib import Path

import rattler
import yaml


async def create(environment: Path, prefix: Path, cache: Path) -> None:
    wanted = yaml.safe_load(environment.read_text(encoding="utf-8"))
    records = await rattler.solve(
        [channel for channel in wanted["channels"] if channel != "nodefaults"],
        [rattler.MatchSpec(entry, strict=False) for entry in wanted["dependencies"]],
        gateway=rattler.Gateway(cache_dir=cache / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    await rattler.install(records, prefix, cache_dir=cache / "packages", show_progress=False)


if __name__ == "__main__":
    asyncio.run(create(*map(Path, sys.argv[1:])))
