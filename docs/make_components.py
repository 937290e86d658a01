"""Write docs/components.md from the models' declarations. Run: python docs/make_components.py"""

from pathlib import Path

import cosim

INTRODUCTION = """\
# Components

`python docs/make_components.py` writes this page from the models' declarations, and
`cosim components NAME` prints one section. Parameters are fixed for a run. Inputs can be changed by
events and signals. Inputs and outputs can be recorded. A required setting may be left out where its
meaning says that it is only for some other option.
"""


def page() -> str:
    index = "".join(f"| [`{n}`](#{n}) | {summary} |\n" for n, summary in cosim.components().items())
    sections = map(cosim.describe, cosim.components())
    return "\n".join([INTRODUCTION, "| Model | Is |\n| --- | --- |\n" + index, *sections])


if __name__ == "__main__":
    Path(__file__).with_name("components.md").write_text(page(), encoding="utf-8")
