"""Nested Python objects as the plain values that JSON holds."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_PLAIN, _SEQUENCES = (str, int, float), (list, tuple)


def field_values(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass or a pydantic model by name, without copying them."""
    if is_dataclass(instance):
        return {field.name: getattr(instance, field.name) for field in fields(instance)}
    return dict(instance)


def pack(value: Any, encode: Callable[[Any], Any]) -> Any:
    """Arrays and tuples become lists, and mappings and dataclasses become dicts with text keys.

    `encode` is what sets a file format apart. It sees every value first, and gives it back or gives a stand-in,
    whose items are then packed in turn.
    """
    value = encode(value.item() if isinstance(value, np.generic) else value)
    if value is None or isinstance(value, _PLAIN):
        return value
    if isinstance(value, _SEQUENCES):
        return [pack(item, encode) for item in value]
    if isinstance(value, np.ndarray):
        return pack(value.tolist(), encode)
    if is_dataclass(value):
        value = field_values(value)
    if isinstance(value, Mapping):
        return {str(key): pack(item, encode) for key, item in value.items()}
    return value
