"""Print the table. Arguments choose among its parts."""

import importlib
import sys
import tempfile
from pathlib import Path

PARTS = ("chain", "generator", "feeder", "threads", "stepping", "commands")


def main() -> None:
    if not {*sys.argv[1:]} <= {*PARTS}:
        sys.exit(f"choose among {', '.join(PARTS)}")
    try:
        parts = [importlib.import_module(f"{__package__}.{n}") for n in sys.argv[1:] or PARTS]
    except (ImportError, OSError) as error:
        sys.exit(f'{error}; run pip install -e ".[bench]", and install libtbb12 for ecos')
    print("| Measure | Median | Range |\n| --- | --- | --- |", flush=True)
    for part in parts:
        with tempfile.TemporaryDirectory() as work:
            part.measure(Path(work))


if __name__ == "__main__":
    main()
