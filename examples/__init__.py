"""The example scenarios that ship with cosim."""

from pathlib import Path

from cosim.component import hookimpl


@hookimpl
def cosim_examples() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.toml"))
