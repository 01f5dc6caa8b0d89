"""Read the tensors of deep-learning libraries, without importing any of them."""

from typing import Any

import numpy as np

# NumPy has no such types, and float32 holds each of their values exactly.
_NARROW_FLOATS = ("bfloat16", "float8")


def from_tensor(values: Any) -> Any:
    """A tensor, or a list of tensors, as NumPy can read it. Anything else is returned as it is.

    The tensor may need a gradient, lie on another device, or be of a narrow float type. It is
    never changed, and is copied only for the last two.
    """
    if isinstance(values, (list, tuple)):
        if values and hasattr(type(values[0]), "detach"):
            return [from_tensor(each) for each in values]
        return values
    is_torch = hasattr(type(values), "detach") and hasattr(type(values), "cpu")
    dtype = getattr(values, "dtype", None) if hasattr(type(values), "dtype") else None
    # A dtype's name, unlike its text, never lists the levels of a category.
    name = str(dtype if is_torch else getattr(dtype, "name", ""))
    is_narrow = name.removeprefix("torch.").startswith(_NARROW_FLOATS)
    if is_torch:
        values = values.detach().cpu()
        # A tensor of no dimensions becomes a scalar, which is hashed by its value.
        array = np.asarray(values.float() if is_narrow else values)
        return array if array.ndim else array[()]
    # JAX and TensorFlow give NumPy a dtype of their own, which it does not count as a number.
    return np.asarray(values).astype(np.float32) if is_narrow else values
