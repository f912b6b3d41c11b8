"""Turns a step's typed code into LLVM's, which takes several replicates at a time in its lanes.

    kernel(block, stride, width, values, slots, seconds) -> outcome

A block is one array of rows by replicates, with `stride` between rows. `values` are the parameters
that all replicates share, and `slots` the year, the month, and the rows and lengths of series.
A replicate that is handed back keeps its rows as they were, and is marked in `HANDED_BACK_ROW`.
Nothing that one lane works out depends on another, so the grouping of replicates changes no bit.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from mse.compiler import maths
from mse.compiler.maths import Emitter, declare
from mse.compiler.schedule import Schedule
from mse.compiler.sequences import CAPACITY
from mse.compiler.tree import COMPARISONS, EFFECTS, LEAVES, Code

HANDED_BACK_ROW = 0
# A kernel's outcomes. One that has run out of time gives `OVERDUE` plus the lane.
FINISHED, HANDED_BACK, NO_MEMORY, OVERDUE = range(4)
CLOCK = "mse_clock"

_REAL, _WORD, _BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
_REALS, _WORDS = _REAL.as_pointer(), _WORD.as_pointer()
KERNEL = ir.FunctionType(_WORD, [_REALS, _WORD, _WORD, _REALS, _WORDS, _REAL])
_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "negative": "fneg"}
_INSTRUCTIONS |= {"and": "and_", "or": "or_", "not": "not_"}
_TURNS_BETWEEN_CLOCKS = 1 << 16
# Beyond this many uses, `exp` and the like are called, which compiles faster and is as quick.
_MOST_INLINED = 12


class Lowering:
    """A flag that varies is a bit for each lane if vectors have 512 `bits`, and so have masks.

    Otherwise it is a word of ones or zeros, which is what AVX2 works with.
    """

    def __init__(self, code: Code, name: str, bits: int) -> None:
        self.code, self.schedule = code, Schedule(code)
        lanes = self.lanes = self.schedule.vectors(bits) * bits // 64
        self.flags = ir.VectorType(_BIT if bits == 512 else _WORD, lanes)
        self.module = ir.Module(name)
        function = ir.Function(self.module, KERNEL, name)
        self.block, self.stride, self.width, self.values, self.slots, self.seconds = function.args
        self.entry = ir.IRBuilder(function.append_basic_block("entry"))
        self.builder = ir.IRBuilder(function.append_basic_block("tile"))
        self.wide = Emitter(self.builder, lanes)
        self.made: dict[int, Any] = {}
        self.scopes: list[dict[Any, Any]] = [{}]
        self.open: list[Any] = []
        self.buffers = 1 + max((d for op, _, d, _ in code if op in ("load", "store")), default=-1)
        self.inlined = self.schedule.count(*maths.FUNCTIONS) <= _MOST_INLINED
        self._tiles()

    def _tiles(self) -> None:
        builder, entry, top = self.builder, self.entry, self.builder.block
        self.turns, self.started = entry.alloca(_WORD), entry.alloca(_REAL)
        if self.buffers:
            allocate = declare(self.module, "malloc", _REALS, [_WORD])
            self.scratch = entry.call(allocate, [_WORD(8 * self.lanes * CAPACITY * self.buffers)])
        self.start, any_back = builder.phi(_WORD), builder.phi(_BIT)
        always, self.all_back = builder.phi(_WORD), _BIT(0)
        builder.store(_WORD(0), self.turns)
        self.back = self._splat(always, self.flags)
        for at, (operation, _, detail, arguments) in enumerate(self.code):
            if operation in ("result", *LEAVES):
                continue
            if operation in EFFECTS or operation in ("carried", "update", "final"):
                getattr(self, f"_{operation}")(at, detail, *arguments)
            else:
                self.made[at] = self._pure(at)
        some_back = builder.or_(any_back, self._store_results())
        following = builder.add(self.start, _WORD(self.lanes))
        for phi, first, later in (
            (self.start, _WORD(0), following),
            (any_back, _BIT(0), some_back),
            (always, entry.sext(self.all_back, _WORD), always),
        ):
            phi.add_incoming(first, entry.block)
            phi.add_incoming(later, builder.block)
        done = builder.append_basic_block("done")
        builder.cbranch(builder.icmp_signed("<", following, self.width), top, done)
        builder.position_at_end(done)
        self._finish(builder.select(some_back, _WORD(HANDED_BACK), _WORD(FINISHED)))
        if not self.buffers:
            entry.branch(top)
            return
        failed = builder.append_basic_block("no_memory")
        entry.cbranch(entry.icmp_unsigned("==", self.scratch, _REALS(None)), failed, top)
        ir.IRBuilder(failed).ret(_WORD(NO_MEMORY))

    def _finish(self, outcome: Any) -> None:
        if self.buffers:
            self.builder.call(declare(self.module, "free", ir.VoidType(), [_REALS]), [self.scratch])
        self.builder.ret(outcome)

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        """Something made on first use, and used again wherever that use is sure to have run."""
        for scope in self.scopes:
            if key in scope:
                return scope[key]
        made = self.scopes[-1][key] = make()
        return made

    def value(self, at: int, wide: bool = False) -> Any:
        operation, is_flag, detail, _ = self.code[at]
        if operation == "constant":
            if is_flag:
                return (
                    self.flags([self.flags.element(-int(detail))] * self.lanes)
                    if wide
                    else _BIT(detail)
                )
            return (
                self.wide.operand(float.fromhex(detail)) if wide else _REAL(float.fromhex(detail))
            )
        if operation == "row":
            return self._once(at, lambda: self._read_lanes(self._slot_row(*detail)))
        if at not in self.made:
            self.made[at] = self._leaf(operation, detail)
        if self.schedule.varying[at] or not wide:
            return self.made[at]
        made, builder = self.made[at], self.entry if self.schedule.fixed[at] else self.builder
        if is_flag:
            return self._once(made, lambda: self._splat(builder.sext(made, _WORD), self.flags))
        return self._once(made, lambda: self._splat(made, self.wide.real))

    def _leaf(self, operation: str, detail: Any) -> Any:
        entry = self.entry
        if operation == "slot":
            return entry.sitofp(entry.load(entry.gep(self.slots, [_WORD(detail)])), _REAL)
        return entry.load(entry.gep(self.values, [_WORD(detail[1])]))

    def _splat(self, scalar: Any, kind: Any) -> Any:
        builder = self.builder
        scalar = builder.trunc(scalar, kind.element)
        first = builder.insert_element(kind(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.lanes)(None))

    def _bits(self, flags: Any) -> Any:
        return self.builder.icmp_signed("<", flags, self.flags(None))

    def _any(self, flags: Any) -> Any:
        packed = self.builder.bitcast(self._bits(flags), ir.IntType(self.lanes))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))

    def _row(self, row: Any, fixed: bool) -> Any:
        builder = self.entry if fixed else self.builder
        return self.builder.gep(
            builder.gep(self.block, [builder.mul(row, self.stride)]), [self.start]
        )

    def _slot_row(self, slot: int, offset: int) -> Any:
        entry = self.entry
        return self._row(
            entry.add(entry.load(entry.gep(self.slots, [_WORD(slot)])), _WORD(offset)), True
        )

    def _read_lanes(self, place: Any) -> Any:
        return self.builder.load(self.builder.bitcast(place, self.wide.real.as_pointer()), align=8)

    def _write(self, place: Any, value: Any) -> None:
        self.builder.store(value, self.builder.bitcast(place, value.type.as_pointer()), align=8)

    def _each_lane(self, make: Callable[..., Any], *vectors: Any) -> Any:
        builder, result = self.builder, self.wide.real(ir.Undefined)
        for lane in map(_WORD, range(self.lanes)):
            made = make(lane, *(builder.extract_element(each, lane) for each in vectors))
            result = result if made is None else builder.insert_element(result, made, lane)
        return result

    def _pure(self, at: int) -> Any:
        operation, _, detail, arguments = self.code[at]
        if operation in ("read", "load", "value_at", "table"):
            return self._fetched(at, operation, detail, *arguments)
        wide = self.schedule.varying[at]
        emit = (
            self.wide if wide else Emitter(self.entry if self.schedule.fixed[at] else self.builder)
        )
        builder, given = emit.builder, [self.value(each, wide) for each in arguments]
        if operation in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[operation])(*given)
        if operation in COMPARISONS:
            compare = builder.fcmp_unordered if operation == "!=" else builder.fcmp_ordered
            return builder.sext(compare(operation, *given), self.flags if wide else _BIT)
        if operation == "select":
            return builder.select(self._bits(given[0]) if wide else given[0], *given[1:])
        if operation == "c":
            function = declare(self.module, detail, _REAL, [_REAL] * len(given))
            if wide:
                return self._each_lane(lambda _, *each: builder.call(function, each), *given)
            return builder.call(function, given)
        if operation not in maths.FUNCTIONS:
            return emit.function("fabs" if operation == "abs" else operation, *given)
        if wide and self.inlined:
            return maths.FUNCTIONS[operation](emit, *given)
        return builder.call(self._function(operation, emit), given)

    def _function(self, name: str, emit: Emitter) -> Any:
        function = declare(self.module, f"mse_{name}_{emit.lanes}", emit.real, [emit.real])
        if not function.blocks:
            function.linkage, inner = "internal", ir.IRBuilder(function.append_basic_block())
            inner.ret(maths.FUNCTIONS[name](Emitter(inner, emit.lanes), *function.args))
        return function

    def _fetched(self, at: int, operation: str, detail: Any, index: int) -> Any:
        """A number from the block, a buffer, the values or a table, at a position that is safe."""
        fixed, by_lane = self.schedule.fixed[index], operation in ("read", "load")
        builder = self.entry if fixed and not by_lane else self.builder
        source = self._table(detail) if operation == "table" else self.values

        def place(position: Any) -> Any:
            whole = (self.entry if fixed else builder).fptosi(position, _WORD)
            if operation == "read":
                return self._row(whole, fixed)
            return self._in_buffer(detail, whole) if by_lane else builder.gep(source, [whole])

        if self.schedule.varying[index]:
            return self._each_lane(
                lambda lane, each: builder.load(
                    builder.gep(place(each), [lane if by_lane else _WORD(0)])
                ),
                self.value(index),
            )
        found = place(self.value(index))
        return self._read_lanes(found) if by_lane else builder.load(found)

    def _table(self, numbers: tuple[str, ...]) -> Any:
        if numbers not in self.scopes[0]:
            kind = ir.ArrayType(_REAL, len(numbers))
            table = ir.GlobalVariable(self.module, kind, self.module.get_unique_name("table"))
            table.linkage, table.global_constant = "internal", True
            table.initializer = kind([float.fromhex(each) for each in numbers])
            self.scopes[0][numbers] = self.entry.bitcast(table, _REALS)
        return self.scopes[0][numbers]

    def _in_buffer(self, number: int, position: Any) -> Any:
        builder = self.builder
        offset = builder.mul(builder.add(position, _WORD(number * CAPACITY)), _WORD(self.lanes))
        return builder.gep(self.scratch, [offset])

    def _store(self, at: int, number: int, index: int, value: int, mask: int) -> None:
        builder, new, chosen = (
            self.builder,
            self.value(value, True),
            self._bits(self.value(mask, True)),
        )

        def one(lane: Any, position: Any, item: Any, wanted: Any) -> None:
            place = builder.gep(self._in_buffer(number, builder.fptosi(position, _WORD)), [lane])
            builder.store(builder.select(wanted, item, builder.load(place)), place)

        if self.schedule.varying[index]:
            self._each_lane(one, self.value(index), new, chosen)
        else:
            place = self._in_buffer(number, builder.fptosi(self.value(index), _WORD))
            self._write(place, builder.select(chosen, new, self._read_lanes(place)))

    def _hand_back(self, at: int, _: None, flag: int) -> None:
        if self.schedule.fixed[flag]:
            self.all_back = self.entry.or_(self.all_back, self.value(flag))
        else:
            self.back = self.builder.or_(self.back, self.value(flag, True))

    def _store_results(self) -> Any:
        """Is any lane handed back? Only then are stores masked, which is slow with AVX2."""
        builder, some_back = self.builder, self._any(self.back)
        results = [
            (row, self.value(arguments[0], True))
            for operation, _, row, arguments in self.code
            if operation == "result"
        ]
        marks = builder.bitcast(builder.sext(self.back, self.wide.word), self.wide.real)
        self._write(self._row(_WORD(HANDED_BACK_ROW), True), marks)
        places = [(self._slot_row(*row), new) for row, new in results]
        with builder.if_else(some_back, likely=False) as (seldom, usually):
            with seldom:
                kept = self._bits(self.back)
                for place, new in places:
                    self._write(place, builder.select(kept, self._read_lanes(place), new))
            with usually:
                for place, new in places:
                    self._write(place, new)
        return some_back

    def _enter(self, at: int, _: None, mask: int) -> None:
        if at not in self.schedule.ends:
            self.open.append(None)
            return
        builder = self.builder
        wanted = self._any(self.value(mask)) if self.schedule.varying[mask] else self.value(mask)
        inside, after = builder.append_basic_block("region"), builder.append_basic_block("after")
        self.open.append((at, builder.block, after, self.back))
        builder.cbranch(wanted, inside, after)
        builder.position_at_end(inside)
        self.scopes.append({})

    def _leave(self, at: int, _: None) -> None:
        if (region := self.open.pop()) is None:
            return
        (start, before, after, back), builder, schedule = region, self.builder, self.schedule
        last = builder.block
        builder.branch(after)
        builder.position_at_end(after)
        self.scopes.pop()

        def met(made: Any, otherwise: Any) -> Any:
            phi = builder.phi(made.type)
            phi.add_incoming(made, last)
            phi.add_incoming(otherwise, before)
            return phi

        self.back = back if self.back is back else met(self.back, back)
        for each in range(start, at):
            if schedule.last_use[each] > at and not schedule.fixed[each] and each in self.made:
                self.made[each] = met(self.made[each], self.made[each].type(None))

    def _loop(self, at: int, _: None) -> None:
        builder, firsts = self.builder, dict[int, Any]()
        for later, (operation, _flag, _detail, arguments) in enumerate(self.code[at + 1 :], at + 1):
            if operation == "carried":
                firsts[later] = self.value(arguments[0], self.schedule.varying[later])
            elif operation not in LEAVES:
                break
        before, top = builder.block, builder.append_basic_block("loop")
        builder.branch(top)
        builder.position_at_end(top)
        phis: dict[int | None, Any] = {}
        for key, first in (*firsts.items(), (None, self.back)):
            phis[key] = builder.phi(first.type)
            phis[key].add_incoming(first, before)
        self.back = phis[None]
        self.made |= {key: phi for key, phi in phis.items() if key is not None}
        self.open.append((top, phis, {}))

    def _carried(self, at: int, _: None, first: int) -> None:
        """`_loop` has made it."""

    def _update(self, at: int, _: None, carried: int, following: int) -> None:
        self.open[-1][2][carried] = self.value(following, self.schedule.varying[carried])

    def _final(self, at: int, _: None, carried: int) -> None:
        self.made[at] = self.made[carried]

    def _repeat(self, at: int, _: None, flag: int) -> None:
        builder, (top, phis, updates) = self.builder, self.open.pop()
        going = builder.and_(self.value(flag, True), builder.not_(self.back))
        again, after = builder.append_basic_block("again"), builder.append_basic_block("after")
        builder.cbranch(self._any(going), again, after)
        builder.position_at_end(again)
        self._watch_the_clock(going)
        for key, value in (*updates.items(), (None, self.back)):
            phis[key].add_incoming(value, builder.block)
        builder.branch(top)
        builder.position_at_end(after)
        self.made |= updates

    def _watch_the_clock(self, going: Any) -> None:
        builder = self.builder
        turns = builder.add(builder.load(self.turns), _WORD(1))
        builder.store(turns, self.turns)
        due = builder.icmp_unsigned(
            "==", builder.urem(turns, _WORD(_TURNS_BETWEEN_CLOCKS)), _WORD(0)
        )
        with builder.if_then(due, likely=False):
            now = builder.call(declare(self.module, CLOCK, _REAL, []), [])
            is_first = builder.icmp_unsigned("==", turns, _WORD(_TURNS_BETWEEN_CLOCKS))
            started = builder.select(is_first, now, builder.load(self.started))
            builder.store(started, self.started)
            with builder.if_then(
                builder.fcmp_ordered(">", builder.fsub(now, started), self.seconds)
            ):
                packed = builder.zext(
                    builder.bitcast(self._bits(going), ir.IntType(self.lanes)), _WORD
                )
                lane = builder.add(self.start, builder.cttz(packed, _BIT(0)))
                self._finish(builder.add(lane, _WORD(OVERDUE)))
