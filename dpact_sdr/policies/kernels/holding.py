"""A policy's arrays, handed to its kernels as one pointer.

Unpacking a dozen arrays from Python costs more than most of our kernels do, and so does counting
references to them. `Held` keeps them alive instead, and lists their addresses and shapes in a
table, from which `held[0]` rebuilds them inside a kernel.
"""

import itertools
import operator
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import NativeValue, lower_builtin, models, register_model, typeof_impl, unbox
from numba.np.arrayobj import populate_array

T = TypeVar("T")


class Held(int, Generic[T]):
    """`held[0]` is the item: contiguous arrays and numbers, in tuples of any depth."""

    item: T
    _table: Any

    def __new__(cls, item: T) -> "Held[T]":
        table = np.array(list(_words(item)), np.int64)
        held = super().__new__(cls, table.ctypes.data)
        held.item, held._table = item, table
        return held

    def __getitem__(self, _: int) -> T:
        return self.item

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (self.item,)  # a copy needs a table of its own arrays


def _words(item: Any) -> Iterator[int]:
    if isinstance(item, tuple):
        for part in item:
            yield from _words(part)
    elif isinstance(item, np.ndarray) and item.flags.c_contiguous:
        yield from (item.ctypes.data, *item.shape)
    elif isinstance(item, int | np.integer):
        yield int(item)
    elif isinstance(item, float):
        yield int(np.float64(item).view(np.int64))
    else:
        raise TypeError(f"kernels can hold tuples, contiguous arrays and numbers, not {item!r}")


class HeldType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Held({item})")

    @property
    def key(self) -> Any:
        return self.item


def _unbox(_: HeldType, held: Any, c: Any) -> Any:
    return NativeValue(c.pyapi.long_as_voidptr(held))


class _ItemOfHeld(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        held = arguments[0]
        return signature(held.item, held, types.intp) if isinstance(held, HeldType) else None


def _load_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = builder.bitcast(arguments[0], context.get_value_type(types.int64).as_pointer())
    words = (builder.load(cgutils.gep(builder, table, index)) for index in itertools.count())

    def load(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [load(part) for part in kind])
        if isinstance(kind, types.Float):
            return builder.bitcast(next(words), context.get_value_type(kind))
        if not isinstance(kind, types.Array):
            return context.cast(builder, next(words), types.int64, kind)
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape = [  # the table's words have 64 bits, whatever the processor's have
            context.cast(builder, word, types.int64, types.intp)
            for word in itertools.islice(words, kind.ndim)
        ]
        item_bytes = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        strides = list(itertools.accumulate(shape[:0:-1], builder.mul, initial=item_bytes))
        populate_array(array, data, shape, strides[::-1][: kind.ndim], item_bytes, meminfo=None)
        return array._getvalue()

    return load(signature.return_type)


typeof_impl.register(Held, lambda held, _: HeldType(numba.typeof(held.item)))
register_model(HeldType)(models.OpaqueModel)
unbox(HeldType)(_unbox)
infer_global(operator.getitem)(_ItemOfHeld)
lower_builtin(operator.getitem, HeldType, types.Integer)(_load_item)
