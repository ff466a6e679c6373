"""Where the shipped example projects are."""

from pathlib import Path

from mscaa.errors import InputError, suggest

DEFAULT_EXAMPLE = "georges-bank-like"


def shipped_examples() -> dict[str, Path]:
    """Each example's folder by name: under `mscaa/examples` when installed, or `data` in a checkout."""
    package = Path(__file__).resolve().parents[1]
    home = package / "examples" if (package / "examples").is_dir() else package.parent / "data"
    return {config.parent.name: config.parent for config in sorted(home.glob("*/config.yaml"))}


def shipped_example(name: str = DEFAULT_EXAMPLE) -> Path:
    examples = shipped_examples()
    if name not in examples:
        raise InputError(f"There is no shipped example `{name}`. {suggest(name, examples)}")
    return examples[name]
