"""Dataclasses that stand for values, and are quick to define and to make. Nothing freezes them at run time.

`dataclass(frozen=True)` compiles six methods for each class, which for all of ours took a quarter of a small run. Here
only `__init__` is compiled, and it is the type checker that forbids assignment. Public classes use the standard one.
"""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_class(cls: Class) -> Class:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from its signature, slowly
    for name, method in (("__eq__", _equal), ("__hash__", _hash), ("__repr__", _shown)):
        if name not in vars(cls):
            setattr(cls, name, method)
    dataclass(eq=False, repr=False)(cls)
    return cls


def _compared(instance: Any) -> tuple[object, ...]:
    return tuple(getattr(instance, each.name) for each in fields(instance) if each.compare)


def _equal(instance: object, other: object) -> bool:
    return _compared(instance) == _compared(other) if type(other) is type(instance) else NotImplemented


def _hash(instance: object) -> int:
    return hash(_compared(instance))


def _shown(instance: Any) -> str:
    parts = (f"{each.name}={getattr(instance, each.name)!r}" for each in fields(instance) if each.repr)
    return f"{type(instance).__name__}({', '.join(parts)})"
