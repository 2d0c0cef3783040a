"""The border between parsing and training: a network's arrays, and the door to its torch twin."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model, Optimizer, Shim, get_current_ops

from ..errors import ParsekitError
from .layers import Arrays, Parameters
from .storage import read_arrays, write_arrays


def with_torch(path: str, purpose: str) -> Any:
    """Return "module:name" or "module:" from above the border. Nothing else crosses it."""
    if find_spec("torch") is None:
        raise ParsekitError(
            f"{purpose} needs torch, which the lite install leaves out. Install it with: "
            "pip install torch"
        )
    module, name = path.split(":")
    found = import_module(f"..{module}", __package__)
    return getattr(found, name) if name else found


class PerLabel(NamedTuple):
    """The length of an array that has a row for each label, and some `extra` ones."""

    extra: int = 0


Sizes = Mapping[str, int | PerLabel | None]


class Architecture:
    """What a registered function gives: called, it builds a torch module.

    network: the module's class, as "module:name" under `networks`.
    settings: its keyword arguments.
    twin: builds from the module's arrays what parses in its place, if there is such a thing.
    sizes: the length that the settings give to some of those arrays; None for one that they lack.
    """

    def __init__(
        self,
        network: str,
        settings: Mapping[str, Any],
        twin: Callable[[Parameters], Any] | None = None,
        sizes: Sizes | None = None,
    ) -> None:
        self.network, self.settings, self.twin, self.sizes = network, settings, twin, sizes or {}

    def __call__(self, *arguments: Any) -> Any:
        purpose = "Training" if self.twin else "This encoder or scorer"
        return with_torch(f"networks.{self.network}", purpose)(*arguments, **self.settings)

    def sizes_under(self, prefix: str, labels: int = 0) -> Sizes:
        return {
            f"{prefix}.{name}": labels + size.extra if labels and type(size) is PerLabel else size
            for name, size in self.sizes.items()
        }


def twin_of(builder: object) -> Callable[[Parameters], Any] | None:
    """A user's own registered function gives a plain callable, which only torch can run."""
    return builder.twin if isinstance(builder, Architecture) else None


class Weights(Shim):
    """A network in a Thinc model. It holds arrays until torch is needed, and then the module does.

    Thinc's own wrapper needs torch to load, unpickles, and steps with Thinc's slower optimizer.
    """

    def __init__(self, architecture: Callable[[], Any]) -> None:
        super().__init__(None)
        self.architecture: Any = architecture
        # The type that floats are saved in. They are always loaded as float32.
        self.storage: type = np.float32
        self.replace({})

    def replace(self, arrays: Arrays) -> None:
        """Take arrays that fit the architecture, or none for a fresh network."""
        sizes = getattr(self.architecture, "sizes", {}) if arrays else {}
        for name, size in sizes.items():
            if size != (len(arrays[name]) if name in arrays else None):
                raise ValueError(f"the array {name} does not fit the settings")
        on_gpu = self.is_on_gpu or get_current_ops().device_type != "cpu"
        # What has been built from the weights to parse with.
        self.runtime: Any = None
        self._arrays, self._model = arrays, None
        if on_gpu or twin_of(self.architecture) is None:
            self.trainable()

    @property
    def device(self) -> Any:
        """The torch device of the module; None while there is none."""
        return self._model and self._model.device

    @property
    def optimizer(self) -> Optimizer | None:
        """The one that the last step was taken with."""
        return self._model and self._model.optimizer and self._model.optimizer.source

    @property
    def is_on_gpu(self) -> bool:
        return self._model is not None and self._model.device.type != "cpu"

    def trainable(self) -> Any:
        """Return the `Trainable`. The caller may change it, so the runtime is built anew."""
        self.runtime = None
        if self._model is None:
            build = with_torch("networks.trainable:Trainable", self._purpose())
            self._model, self._arrays = build(self.architecture, self._arrays), {}
        return self._model

    def _purpose(self) -> str:
        return "Training" if twin_of(self.architecture) else "This pipeline's encoder or scorer"

    @property
    def module(self) -> Any:
        return self.trainable().module

    def arrays(self, *, copy: bool = True) -> Arrays:
        """Return the arrays. A copy outlasts torch's moving a tensor, as to another process."""
        return self._arrays if self._model is None else self._model.export(copy=copy)

    def finish_update(self, optimizer: Optimizer) -> None:
        if self._model is not None:
            self.trainable().step(optimizer, self.id)

    @contextmanager
    def use_params(self, params: Mapping[tuple[int, str], Any]) -> Iterator[None]:
        """Run with the averages of an optimizer, as `nlp.use_params` asks."""
        own = {name: value for (owner, name), value in params.items() if owner == self.id}
        replaced = own and self.trainable().swap(own)
        try:
            yield
        finally:
            if replaced:
                self.trainable().swap(replaced)

    def to_device(self, device_type: str, device_id: int) -> None:
        if device_type == "gpu" or self._model is not None:
            self.trainable().move(f"cuda:{device_id}" if device_type == "gpu" else "cpu")

    def to_bytes(self) -> bytes:
        return write_arrays(self.arrays(copy=False), self.storage)

    def from_bytes(self, data: bytes) -> Weights:
        self.replace(read_arrays(data))
        return self

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "runtime": None}


def weights_of(model: Model | None) -> Weights | None:
    """Return the weights of one of our own models; None for any other Thinc model."""
    shims = [] if model is None else model.shims
    return shims[0] if shims and isinstance(shims[0], Weights) else None
