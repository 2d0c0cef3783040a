from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import ParsekitError
from ..formats.files import atomic_binary_output

_PACKAGE = Path(__file__).resolve().parents[1]


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A config such as biaffine, or project.")],
    force: Annotated[bool, Option("--force", help="Replace files that differ.")] = False,
) -> None:
    """Write a training config, or the project workflow with its configs, into this folder."""
    # A wheel has the files inside the package; a checkout has them beside it.
    root = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
    configs = {path.stem: path for path in sorted((root / "configs").glob("*.cfg"))}
    wanted = name.lower().removesuffix(".cfg").removesuffix(".yml").replace("-", "_")
    if wanted == "project":
        sources = [root / "project.yml", *configs.values(), *sorted(root.glob("samples/*.*"))]
        files = {source.relative_to(root): source.read_bytes() for source in sources}
    elif wanted in configs:
        files = {Path(configs[wanted].name): configs[wanted].read_bytes()}
    else:
        raise ParsekitError(
            f"there is no {name!r} to write. Choose {', '.join(configs)} or project."
        )
    for target, content in files.items():
        if not force and target.exists() and target.read_bytes() != content:
            raise ParsekitError(f"{target} already exists. Move it, or pass --force to replace it.")
    for target, content in files.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_binary_output(target) as file:
            file.write(content)
        print(f"Wrote {target}", file=sys.stderr)
