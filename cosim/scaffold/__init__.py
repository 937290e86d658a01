"""Write a new plugin package from the templates beside this file."""

import keyword
import re
import string
import sys
from importlib import metadata, resources
from pathlib import Path

import cosim
from cosim import component
from cosim.errors import InputError
from cosim.registry.plugins import discover
from cosim.support import atomic_files

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "hooks.py": "src/$package/__init__.py",
    "model.py": "src/$package/model.py",
    "demo.toml": "src/$package/$example.toml",
    "test_model.py": "tests/test_model.py",
}


def write_plugin(folder: Path) -> str:
    """Write the package into `folder`. Returns the model's name, which comes from the folder's."""
    words = re.findall(r"[a-z0-9]+", folder.resolve().name.lower())
    words = words[1:] if words[:1] == ["cosim"] and words[1:] else words
    model = "_".join(words)
    if not (model.isidentifier() and folder.resolve().name.isascii()):
        raise InputError(f"{folder}: the name must be in Latin letters and begin with one")
    title = "".join(word.capitalize() for word in words)
    values = {
        "model": model,
        "package": f"cosim_{model}",
        "project": "-".join(["cosim", *words]),
        "example": "-".join([*words, "demo"]),
        "class": title + "Model" * (keyword.iskeyword(title) or title in component.__all__),
        "version": cosim.__version__,
    }
    known = values["package"] in [*metadata.packages_distributions(), *sys.modules]
    if model in discover().providers or known or model in ("plugins", "examples"):
        raise InputError(f'{folder}: "{model}" is installed already; choose another name')
    try:
        if folder.exists() and any(path.name != ".git" for path in folder.iterdir()):
            raise InputError(f"{folder}: is not empty; choose a new folder")
        contents = {}
        for source, target in _FILES.items():
            text = (resources.files(__package__) / f"{source}.in").read_text("utf-8")
            path = folder / string.Template(target).substitute(values)
            contents[path] = string.Template(text).substitute(values).encode()
        atomic_files.write_new(contents)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another") from None
    return model
