"""Print each dependency at the lowest version that pyproject.toml allows, as a requirements file."""

import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"


def minimums() -> list[str]:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    return [requirement.replace(">=", "==", 1) for requirement in declared]


if __name__ == "__main__":
    print(*minimums(), sep="\n")
