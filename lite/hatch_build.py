"""Gives the lite install the package's own metadata, less the requirement of torch."""

from pathlib import Path
from typing import Any

from hatchling.metadata.core import load_toml
from hatchling.metadata.plugin.interface import MetadataHookInterface


class WithoutTorch(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        project = load_toml(str(Path(self.root).parent / "pyproject.toml"))["project"]
        metadata.update({field: project[field] for field in metadata["dynamic"]})
        torch = [line for line in project["dependencies"] if line.startswith("torch")]
        metadata["dependencies"] = [line for line in project["dependencies"] if line not in torch]
        # The pretrained encoders run in torch.
        metadata["optional-dependencies"]["transformers"] += torch
