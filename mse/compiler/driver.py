"""The compiled loop that calls one kernel after another."""

from typing import Any

from llvmlite import ir

from mse.compiler.lowering import FINISHED, KERNEL

_REAL, _WORD = ir.DoubleType(), ir.IntType(64)
_REALS, _WORDS = _REAL.as_pointer(), _WORD.as_pointer()


def driver(name: str) -> Any:
    """A loop over a table of calls, each the addresses of a kernel, its values and its slots.

    It stops at the first whose outcome is not `FINISHED`, and leaves the number of that call in
    `stopped`. From Python, the calls would cost as much as the kernels.
    """
    module = ir.Module(name)
    kind = ir.FunctionType(_WORD, [_REALS, _WORD, _WORD, _WORDS, _WORD, _REAL, _WORDS])
    function = ir.Function(module, kind, name)
    block, stride, width, calls, count, seconds, stopped = function.args
    entry, top, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    builder.branch(top)
    builder.position_at_end(top)
    call = builder.phi(_WORD)
    row = builder.gep(calls, [builder.mul(call, _WORD(3))])
    kernel, values, slots = (
        builder.inttoptr(builder.load(builder.gep(row, [_WORD(column)])), pointer)
        for column, pointer in enumerate((KERNEL.as_pointer(), _REALS, _WORDS))
    )
    outcome = builder.call(kernel, [block, stride, width, values, slots, seconds])
    builder.store(call, stopped)
    following = builder.add(call, _WORD(1))
    call.add_incoming(_WORD(0), entry)
    call.add_incoming(following, top)
    fine = builder.icmp_signed("==", outcome, _WORD(FINISHED))
    builder.cbranch(builder.and_(fine, builder.icmp_signed("<", following, count)), top, done)
    ir.IRBuilder(done).ret(outcome)
    return module
