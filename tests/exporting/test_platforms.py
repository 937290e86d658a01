"""Binaries for other platforms. Zig first builds each one's C library, which takes minutes."""

import re
import shutil
import subprocess

import fmpy
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.support import c_compiler

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("llvm-readobj"), reason="LLVM's tools are not installed"),
]


def exported_symbols(path):
    """The names that a binary exports, as one set for each processor that it serves."""
    if path.suffix == ".dll":
        commands = [["llvm-readobj", "--coff-exports"]]
    elif path.suffix == ".so":
        commands = [["llvm-nm", "--dynamic", "--defined-only"]]
    else:
        folders = {"x86_64-darwin": ["x86_64"], "aarch64-darwin": ["arm64"]}
        processors = folders.get(path.parent.name, ["x86_64", "arm64"])
        commands = [["llvm-nm", "-g", "--defined-only", f"--arch={name}"] for name in processors]
    listings = (subprocess.check_output([*command, path], text=True) for command in commands)
    found = (re.findall(r"(?:Name:| T) (\w+)$", text, re.MULTILINE) for text in listings)
    return [
        {name.lstrip("_") for name in names} - {"init", "fini", "mh_dylib_header", "dso_handle"}
        for names in found
    ]


@pytest.mark.parametrize(("version", "files"), [(2, 3), (3, 4)])
def test_each_binary_exports_the_functions_of_the_standard_and_no_others(version, files, tmp_path):
    path = tmp_path / "it.fmu"
    cosim.export("flywheel", path, fmi=version, platforms=["all"])
    assert validate_fmu(str(path)) == []
    header = (c_compiler.fmi_headers() / f"fmi{version}FunctionTypes.h").read_text()
    standard = set(re.findall(rf"(fmi{version}\w+)TYPE\b", header))
    fmpy.extract(path, tmp_path / "it")
    binaries = [*tmp_path.glob("it/binaries/*/*")]
    assert len(binaries) == files
    for binary in binaries:
        for symbols in exported_symbols(binary):
            assert symbols == standard, binary
    result = fmpy.simulate_fmu(str(path), start_values={"shaft.torque": 2})
    assert result["shaft.speed"][-1] == pytest.approx(2)
