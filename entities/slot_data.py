"""The base of observations and allocations: named arrays with named axes, as stored in `.npz` files."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from entities.errors import InputError


class Array(NamedTuple):
    """Describes a field, as in `gain: Annotated[Floats, Array("bs ue")]`. No axes make a plain number."""

    axes: str = ""
    values: Literal["any", "non-negative", "positive"] = "non-negative"
    dtype: type = float


class SlotData:
    """The base of a dataclass whose every field is annotated with an `Array`."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], sizes: Mapping[str, int] | None = None) -> Self:
        """Check and copy the named arrays. `sizes` gives the axes whose lengths are already known."""
        sizes = dict(sizes or {})
        values = {}
        for name, (spec, required) in cls._fields().items():
            if arrays.get(name) is not None:
                values[name] = _checked(name, arrays[name], spec, sizes)
            elif required:
                raise InputError(f"the array '{name}' is missing")
        return cls(**values)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {name: np.asarray(value) for name, value in vars(self).items() if value is not None}

    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {
            axis: length
            for name, (spec, _) in self._fields().items()
            if spec.axes and (value := getattr(self, name)) is not None
            for axis, length in zip(spec.axes.split(), value.shape, strict=True)
        }

    def sealed(self) -> Self:
        """A copy to hand to a policy. Its arrays are read-only and share no memory with the original."""
        copy = object.__new__(type(self))
        for name, value in vars(self).items():
            is_array = isinstance(value, np.ndarray)
            vars(copy)[name] = np.ndarray(value.shape, value.dtype, value.tobytes()) if is_array else value
        return copy

    def changed_in(self, copy: Self) -> str | None:
        """The first field in which a sealed copy no longer equals this one, if any."""
        for name, value in vars(self).items():
            other = vars(copy).get(name)
            if isinstance(value, np.ndarray) and isinstance(other, np.ndarray):
                if value.shape != other.shape or value.tobytes() != other.tobytes():
                    return name
            elif value is not other:
                return name
        return None

    @classmethod
    @cache
    def _fields(cls) -> dict[str, tuple[Array, bool]]:
        """Each field's description, and whether it is required."""
        hints = get_type_hints(cls, include_extras=True)
        return {
            field.name: (get_args(hints[field.name])[1], field.default is MISSING)
            for field in fields(cls)
            if get_origin(hints[field.name]) is Annotated
        }


def _checked(name: str, value: Any, spec: Array, sizes: dict[str, int]) -> Any:
    try:
        array = np.asarray(value)
    except Exception as error:  # a foreign array type may raise anything
        raise InputError(f"'{name}' cannot be read as an array ({error})") from error
    if array.dtype.kind not in ("iu" if spec.dtype is int else "biuf"):
        wanted = "integers" if spec.dtype is int else "real numbers"
        raise InputError(f"'{name}' must hold {wanted}, not {array.dtype}")

    axes = spec.axes.split()
    if array.ndim != len(axes) or any(
        sizes.setdefault(a, n) != n for a, n in zip(axes, array.shape, strict=True)
    ):
        wanted = ", ".join(f"{axis}={sizes[axis]}" if axis in sizes else axis for axis in axes)
        raise InputError(f"'{name}' has shape {list(array.shape)}, but must have shape [{wanted}]")

    array = array.astype(spec.dtype, order="C")
    least, most = (array.min(), array.max()) if array.size else (1, 1)
    if not -np.inf < least <= most < np.inf:
        raise InputError(f"'{name}' holds NaN or infinity{_where(~np.isfinite(array))}")
    if spec.values != "any" and (least < 0 or (least == 0 and spec.values == "positive")):
        raise InputError(f"'{name}' must be {spec.values}, but is {least:g}{_where(array == least)}")
    return array if axes else array.item()


def _where(wrong: NDArray[np.bool_]) -> str:
    return f" at {np.argwhere(wrong)[0].tolist()}" if wrong.ndim else ""
