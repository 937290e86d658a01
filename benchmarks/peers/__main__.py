"""Print the table. Arguments choose among the benchmarks."""

import importlib
import sys
import tempfile
from pathlib import Path

BENCHMARKS = ("chain", "generator", "feeder", "threads", "stepping", "commands", "motor")


def main() -> None:
    if not {*sys.argv[1:]} <= {*BENCHMARKS}:
        sys.exit(f"choose among {', '.join(BENCHMARKS)}")
    try:
        modules = [
            importlib.import_module(f"{__package__}.{n}") for n in sys.argv[1:] or BENCHMARKS
        ]
    except (ImportError, OSError) as error:
        sys.exit(f'{error}; run pip install -e ".[bench]", and install libtbb12 for ecos')
    print("| Measure | Median | Range |\n| --- | --- | --- |", flush=True)
    for module in modules:
        with tempfile.TemporaryDirectory() as work:
            module.measure(Path(work))


if __name__ == "__main__":
    main()
