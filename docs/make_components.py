"""Write docs/components.md from the models' declarations. Run: python docs/make_components.py"""

from pathlib import Path

import cosim

INTRODUCTION = """\
# Components

Use this page to look up a model's ports, keys and signals. `cosim components NAME` prints the
section of one model.

Parameters are fixed for a run. Events and signals can change inputs. Inputs and outputs can be
recorded. A required key may be left out if its meaning says that it serves only an option that you
do not use.

`python docs/make_components.py` writes this page from the models' declarations.
"""


def page() -> str:
    index = "".join(f"| [`{n}`](#{n}) | {summary} |\n" for n, summary in cosim.components().items())
    sections = map(cosim.describe, cosim.components())
    return "\n".join([INTRODUCTION, "| Model | Summary |\n| --- | --- |\n" + index, *sections])


if __name__ == "__main__":
    Path(__file__).with_name("components.md").write_text(page(), encoding="utf-8")
