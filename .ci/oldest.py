"""Make an environment that has the oldest allowed version of each pure-Python dependency.

It borrows the compiled packages, which are far larger, from the environment that runs this.

    python .ci/oldest.py FOLDER
"""

import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

PURE_PYTHON = ["conllu", "dask[distributed]", "nltk", "rich", "svgling", "transformers", "typer"]


def oldest(package: str, project: str) -> str:
    (version,) = set(re.findall(rf'"{re.escape(package)}>=([\d.]+)', project))
    return f"{package}=={version}"


def main(folder: Path) -> None:
    project = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text("utf-8")
    venv.create(folder, clear=True, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    borrowed = sysconfig.get_path("purelib")
    (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({borrowed!r})\n")
    pins = [oldest(package, project) for package in PURE_PYTHON]
    print(*pins)
    install = "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts"
    subprocess.run([folder / "bin" / "python", *install, *pins], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
