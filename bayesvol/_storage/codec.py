"""Values as JSON, with their arrays set aside.

None, booleans, integers, finite floats, text and lists stand for themselves. Anything else is an
object whose ``type`` names a `Form`. Decoding calls those forms alone, so a file cannot choose
what is imported or run.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayesvol._errors import SpecError


@dataclass(frozen=True)
class Form:
    """How one kind of value comes apart into simpler ones, and is built from them by keyword."""

    name: str
    kind: Any
    parts: Callable[[Any], dict[str, Any]]
    build: Callable[..., Any]


def _mapping_parts(mapping: Mapping[Any, Any]) -> dict[str, Any]:
    return {"keys": list(mapping), "values": list(mapping.values())}


_BASIC = (
    Form("float", Real, lambda x: {"text": repr(float(x))}, lambda text: float(text)),
    Form("tuple", tuple, lambda x: {"items": list(x)}, lambda items: tuple(items)),
    Form(
        "dict", Mapping, _mapping_parts, lambda keys, values: dict(zip(keys, values, strict=True))
    ),
)


class Codec:
    """Encodes with the first form that fits. ``arrays`` holds the arrays by their stored names."""

    def __init__(self, forms: Sequence[Form], arrays: dict[str, np.ndarray] | None = None) -> None:
        self._forms = {form.name: form for form in (*_BASIC, *forms)}
        self.arrays = {} if arrays is None else arrays

    def encode(self, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Integral):
            return int(value)
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            name = f"array{len(self.arrays)}"
            # NetCDF has no booleans.
            self.arrays[name] = (value.astype("i1") if value.dtype == bool else value).ravel()
            shape = list(value.shape)
            return {"type": "array", "name": name, "dtype": value.dtype.name, "shape": shape}
        for form in self._forms.values():
            if isinstance(value, form.kind):
                return {"type": form.name} | self.encode_each(form.parts(value))
        raise SpecError(
            f"Cannot save {value!r}, a {type(value).__name__}. Labels, names and a component's "
            "settings must be text, numbers, dates, or tuples of those."
        )

    def decode(self, stored: Any) -> Any:
        if isinstance(stored, list):
            return [self.decode(item) for item in stored]
        if not isinstance(stored, dict):
            return stored
        if stored["type"] == "array":
            array = self.arrays[stored["name"]].reshape(stored["shape"])
            return array.astype(bool) if stored["dtype"] == "bool" else array
        parts = {name: self.decode(part) for name, part in stored.items() if name != "type"}
        return self._forms[stored["type"]].build(**parts)

    def encode_each(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in values.items()}
