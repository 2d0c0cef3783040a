"""Running our own code around the import of another library."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

Surround = Callable[[], AbstractContextManager[None]]


def around_import(name: str, surround: Surround) -> None:
    """Run the code of the top-level module `name` inside `surround()`, if it is ever imported."""
    if name not in sys.modules and not any(
        isinstance(finder, _Finder) and finder.name == name for finder in sys.meta_path
    ):
        sys.meta_path.insert(0, _Finder(name, surround))


class _Finder(MetaPathFinder):
    """Leaves the search to the other finders, and wraps the loader that they choose."""

    def __init__(self, name: str, surround: Surround) -> None:
        self.name, self.surround = name, surround

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != self.name:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if spec := finder.find_spec(name, path, target):
                if spec.loader is not None:
                    spec.loader = _Loader(spec.loader, self.surround)
                return spec
        return None


class _Loader(Loader):
    """Stands in for a module's own loader until the module runs."""

    def __init__(self, own: Loader, surround: Surround) -> None:
        self.own, self.surround = own, surround

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return self.own.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self.own
        if module.__spec__ is not None:
            module.__spec__.loader = self.own
        with self.surround():
            self.own.exec_module(module)
