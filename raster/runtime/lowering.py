"""From Numba's typed form to LLVM's, with shortcuts for what kernels are full of.

Numba's own code for indexing an array or reading a record's array takes some forty instructions, which LLVM then has to
remove again. That was most of the time that compiling took. All that is not handled here is left to Numba.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering

from raster.runtime.instructions import INT64, Builder, Code
from raster.runtime.registries import is_plain_extremum

_MEMINFO, _PARENT, _NITEMS, _ITEMSIZE, _DATA, _SHAPE, _STRIDES = range(7)  # the fields of Numba's arrays


def elements_of(builder: Builder, array: Code) -> tuple[Code, Code]:
    """A pointer to an array's first element, and how many it has."""
    return builder.extract_value(array, _DATA), builder.extract_value(array, _NITEMS)


class KernelLower(lowering.Lower):
    def init(self) -> None:
        super().init()
        self.context.post_lowering = lambda module, library: None  # It would link the reference-counting runtime.

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            self.lower_inst(statement)
        if any(self.blkmap[target].is_terminated for target in block.terminator.get_targets()):  # a loop's end
            self.builder.block.terminator.set_metadata("llvm.loop", self._without_partial_unrolling())

    def _without_partial_unrolling(self) -> Any:
        """A loop's body is vector code already, so more copies of it would only take longer to compile."""
        option = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        loop = self.module.add_metadata([option, INT64(len(self.module.metadata))])
        loop.operands = (loop, option)
        loop._clear_string_cache()
        return loop

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Code:
        with self.builder.goto_entry_block():
            return self.builder.alloca(lltype, name=name)

    def storevar(self, value: Code, name: str, argidx: int | None = None) -> None:
        """Without reference counts, the old value need not be read."""
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def lower_binop(self, result: Any, expression: Any, function: Any) -> Code:
        if function in (operator.pow, operator.ipow):  # Only here does a constant operand change the code.
            return super().lower_binop(result, expression, function)
        typing, given = self.context.typing_context, self.fndesc.calltypes[expression]
        kind = typing.resolve_value_type(function)
        call = self.context.get_function(kind, typing.resolve_function_type(kind, given.args, {}))
        operands = [self._cast_var(*each) for each in zip((expression.lhs, expression.rhs), given.args, strict=True)]
        return self.context.cast(self.builder, call(self.builder, operands), given.return_type, result)

    def lower_call(self, result: Any, expression: Any) -> Code:
        function, signature = self.typeof(expression.func.name), self.fndesc.calltypes[expression]
        if not is_plain_extremum(function, signature.args):
            return super().lower_call(result, expression)
        builder, kind, sign = self.builder, signature.return_type, "<" if function.typing_key is min else ">"
        on_integers = builder.icmp_signed if getattr(kind, "signed", False) else builder.icmp_unsigned
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else on_integers
        best, *others = (self._cast_var(argument, kind) for argument in expression.args)
        for other in others:
            best = builder.select(compare(sign, other, best), other, best)
        return self.context.cast(builder, best, kind, result)

    def lower_expr(self, result: Any, expression: Any) -> Code:
        if expression.op == "getattr" and isinstance(result, types.NestedArray):
            return self._nested_array(result, expression)
        if expression.op in ("getitem", "static_getitem"):
            index = expression.index if expression.op == "getitem" else expression.index_var
            if pointer := self._element(expression.value, index):
                element = self.typeof(expression.value.name).dtype
                return self.context.cast(
                    self.builder, self.context.unpack_value(self.builder, element, pointer), element, result
                )
        if expression.op in ("pair_first", "pair_second") and isinstance(result, types.Number | types.Boolean):
            pair, member = self.typeof(expression.value.name), int(expression.op == "pair_second")
            value = self.builder.extract_value(self.loadvar(expression.value.name), member)
            return self.context.cast(self.builder, value, (pair.first_type, pair.second_type)[member], result)
        if expression.op == "getiter" and isinstance(self.typeof(expression.value.name), types.RangeType):
            return self._range_iterator(result, self.loadvar(expression.value.name))
        if expression.op == "iternext" and isinstance(self.typeof(expression.value.name), types.RangeIteratorType):
            return self._next_in_range(result, self.loadvar(expression.value.name))
        return super().lower_expr(result, expression)

    def _range_iterator(self, kind: Any, bounds: Code) -> Code:
        start, stop, step = (self.builder.extract_value(bounds, field) for field in range(3))
        counter = self.alloca_lltype("counter", start.type)
        self.builder.store(start, counter)
        return cgutils.make_anonymous_struct(self.builder, [counter, stop, step, counter])

    def _next_in_range(self, kind: Any, iterator: Code) -> Code:
        builder = self.builder
        counter, stop, step = (builder.extract_value(iterator, field) for field in range(3))
        number, rises = builder.load(counter), builder.icmp_signed(">", step, step.type(0))
        builder.store(builder.add(number, step, flags=["nsw"]), counter)
        goes_on = builder.select(rises, *(builder.icmp_signed(sign, number, stop) for sign in "<>"))
        return cgutils.make_anonymous_struct(builder, [number, goes_on])

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> None:
        element = getattr(self.typeof(target.name), "dtype", None)
        if isinstance(element, types.Number) and (pointer := self._element(target, index)):
            self.builder.store(self._cast_var(value, element), pointer)
        else:
            super().lower_setitem(target, index, value, signature)

    def _element(self, array: Any, index: Any) -> Code | None:
        """A pointer to it, if `array[index]` is one element of a contiguous array."""
        kind, builder = self.typeof(array.name), self.builder
        if not isinstance(kind, types.Array) or kind.layout != "C" or index is None or self.context.enable_boundscheck:
            return None
        given, value = self.typeof(index.name), self.loadvar(index.name)
        indices = list(given) if isinstance(given, types.BaseTuple) else [given]
        if len(indices) != kind.ndim or not all(isinstance(each, types.Integer) for each in indices):
            return None
        whole, offset = self.loadvar(array.name), None
        for axis, each in enumerate(indices):
            place = builder.extract_value(value, axis) if isinstance(given, types.BaseTuple) else value
            place = self.context.cast(builder, place, each, types.int64)
            is_nested = isinstance(kind, types.NestedArray)
            length = INT64(kind.shape[axis]) if is_nested else builder.extract_value(whole, [_SHAPE, axis])
            if each.signed and getattr(each, "literal_value", -1) < 0:  # It may count from the end.
                place = builder.select(builder.icmp_signed("<", place, INT64(0)), builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(whole, _DATA), [offset])

    def _nested_array(self, kind: Any, expression: Any) -> Code:
        """All but its address is constant."""
        struct = self.context.get_value_type(kind)
        offset = self.typeof(expression.value.name).offset(expression.attr)
        data = cgutils.get_record_member(
            self.builder, self.loadvar(expression.value.name), offset, struct.elements[_DATA].pointee
        )
        fields = [None, None, kind.nitems, kind.size // kind.nitems, None, list(kind.shape), list(kind.strides)]
        return self.builder.insert_value(ir.Constant(struct, fields), data, _DATA)
