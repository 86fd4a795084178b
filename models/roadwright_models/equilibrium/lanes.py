"""The innermost step of a sweep, on a whole row of labels at once.

Numba does not turn so short a loop into vector instructions, so this asks LLVM for them, which
picks the widest that the processor has.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic

from roadwright_models.arrays import Floats
from roadwright_models.equilibrium.pieces import Indices

LANES = 32


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    """Return a pointer to one row of a C-ordered array of LANES columns, as a vector."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _repeated(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the relaxation, and return which lanes it lowers."""
    label, head, tail, step = arguments[:4]
    own, other = (_row(context, builder, signature.args[0], label, row) for row in (head, tail))
    old = builder.load(own, align=8)
    offer = builder.fadd(builder.load(other, align=8), _repeated(builder, step))
    better = builder.fcmp_ordered("<", offer, old)
    builder.store(builder.select(better, offer, old), own, align=8)
    return better


def _relax(_: Any, label: Any, _head: Any, _tail: Any, _step: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _lower(context, builder, signature, arguments)

    return types.void(label, types.int64, types.int64, types.float64), emit


def _relax_noting(
    _: Any, label: Any, _head: Any, _tail: Any, _step: Any, notes: Any, _note: Any
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        better = _lower(context, builder, signature, arguments)
        row = _row(context, builder, notes, arguments[4], arguments[1])
        new, old = _repeated(builder, arguments[5]), builder.load(row, align=4)
        builder.store(builder.select(better, new, old), row, align=4)

    return types.void(label, types.int64, types.int64, types.float64, notes, types.uint32), emit


relax = cast("Callable[[Floats, int, int, float], None]", intrinsic(_relax))
"""relax(label, head, tail, step) sets label[head] = minimum(label[head], label[tail] + step)."""
relax_noting = cast(
    "Callable[[Floats, int, int, float, Indices, int], None]", intrinsic(_relax_noting)
)
"""Like `relax`, and with (notes, note) also writes the note in notes[head] where a label fell."""
