"""Takes out of a model's step the work that no advice can affect, to be done once for a block.

That is whatever comes of parameters and deviates alone, such as the exponential of an error.
A second kernel leaves it in rows, from which the step reads it under every candidate.
"""

from collections.abc import Sequence

from mse.compiler.frame import Slot
from mse.compiler.schedule import Schedule
from mse.compiler.tree import EFFECTS, LEAVES, Code, Instruction

SHARED: tuple[Slot, Slot] = (("from", "shared", ""), ("to", "shared", ""))
_SETTLED = ("deviate", "parameter")
_NEVER = EFFECTS | {"read", "load", "carried", "update", "final"}
# What work must cost to be worth a row of its own in every year.
_WORTH_A_ROW = 10


def split(code: Code, slots: Sequence[Slot]) -> tuple[Code, Code] | None:
    """The code that is left and the code that goes ahead, whose slots end with `SHARED`."""
    schedule = Schedule(code)
    skipped = {at for start, end in schedule.ends.items() for at in range(start, end)}
    costs: dict[int, int] = {}
    for at, (operation, _, detail, arguments) in enumerate(code):
        if operation in LEAVES:
            if operation != "row" or slots[detail[0]][1] in _SETTLED:
                costs[at] = 0
        elif operation not in _NEVER and all(each in costs for each in arguments):
            if not schedule.varying[at]:
                costs[at] = 0
            elif at not in skipped:
                costs[at] = schedule.cost(at) + max(costs[each] for each in arguments)
    used = {each for at, (*_, given) in enumerate(code) if at not in costs for each in given}
    taken = [at for at in sorted(used) if costs.get(at, 0) >= _WORTH_A_ROW and not code[at][1]]
    if not taken:
        return None
    left, ahead = list(code), [*code]
    for index, at in enumerate(taken):
        left[at] = ("row", False, (len(slots), index), ())
        ahead.append(("result", False, (len(slots) + 1, index), (at,)))
    wanted = [at for at in range(len(code)) if at not in costs]
    return _pruned(left, wanted), _pruned(ahead, range(len(code), len(ahead)))


def _pruned(code: Sequence[Instruction], wanted: Sequence[int]) -> Code:
    needed = set(wanted)
    for at in reversed(range(len(code))):
        needed.update(code[at][3] if at in needed else ())
    places = {at: place for place, at in enumerate(sorted(needed))}
    return tuple((*code[at][:3], tuple(places[each] for each in code[at][3])) for at in places)
