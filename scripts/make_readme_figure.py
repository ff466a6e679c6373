"""Draw the README's figure from the shipped, simulated example.

python scripts/make_readme_figure.py [FILE]
"""

import sys
from pathlib import Path

import mscaa

ROOT = Path(__file__).parent.parent


def main(target: Path) -> None:
    run = mscaa.fit(ROOT / "data" / "georges-bank-like" / "config.yaml")
    if not run.converged:
        sys.exit("The example did not converge, so the figure is left as it was.")
    mscaa.figures.m2_by_predator(run).savefig(target, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "images" / "predation-mortality.png")
