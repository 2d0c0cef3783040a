"""Write the complete configs from their two sources: python configs/source/generate.py

shared.ini is the config that all start from. differences.ini has a block for each config, opened
by `==== NAME`, or by `==== NAME from OTHER` to start from an earlier config. A block holds the
config's opening comment, and then the settings that differ:

- `key = value` adds or replaces a setting, together with the comment above it;
- `-key` removes a setting or a subsection;
- a registered function, such as `@architectures = ...`, drops the arguments of the one before.
"""

from __future__ import annotations

import re
from copy import deepcopy
from pathlib import Path

SOURCE = Path(__file__).resolve().parent
DEFAULTS_NOTE = "# Settings left out take their defaults; `spacy init fill-config` prints them all."
# For each section, the lines of each setting. The section's own heading is under the key "".
Sections = dict[str, dict[str, list[str]]]


def apply(sections: Sections, lines: list[str]) -> None:
    """Change `sections` as the lines of a config, or of a block of differences, say."""
    name, comment = "", []
    for line in filter(None, lines):
        if line.startswith("#"):
            comment.append(line)
            continue
        if line.startswith("["):
            name = line.strip("[]")
            parent, _, key = name.rpartition(".")
            sections.get(parent, {}).pop(key, None)
            sections.setdefault(name, {"": [*comment, line]})
        else:
            key = line.removeprefix("-").partition(" = ")[0]
            for inner in [other for other in sections if f"{other}.".startswith(f"{name}.{key}.")]:
                del sections[inner]
            if key.startswith("@"):
                sections[name] = {"": sections[name][""]}
            if line.startswith("-"):
                sections[name].pop(key, None)
            else:
                sections[name][key] = [*comment, line]
        comment = []


def render(opening: list[str], sections: Sections, order: list[str]) -> str:
    """Return a config's text. A top-level section that `order` lacks comes first."""

    def place(name: str) -> int:
        top = name.partition(".")[0]
        return order.index(top) if top in order else -1

    blocks = [[*opening, DEFAULTS_NOTE]]
    for name in sorted(sections, key=place):
        blocks.append([line for lines in sections[name].values() for line in lines])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def generate() -> dict[str, str]:
    """Return the text of each config, by file name."""
    shared: Sections = {}
    apply(shared, (SOURCE / "shared.ini").read_text("utf-8").splitlines())
    built, texts = {"": shared}, {}
    for block in re.split("(?m)^==== ", (SOURCE / "differences.ini").read_text("utf-8"))[1:]:
        title, *lines = block.splitlines()
        name, _, base = title.partition(" from ")
        end = next((i for i, line in enumerate(lines) if not line.startswith("#")), len(lines))
        built[name] = deepcopy(built[base])
        apply(built[name], lines[end:])
        texts[f"{name}.cfg"] = render(lines[:end], built[name], list(shared))
    return texts


if __name__ == "__main__":
    for file_name, text in generate().items():
        (SOURCE.parent / file_name).write_text(text, "utf-8", newline="\n")
