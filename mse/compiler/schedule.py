"""What the lowering needs to know about each instruction of a step's code."""

from mse.compiler.tree import LEAVES, Code

_IN_LANES = ("row", "read", "load")
_TIMED = ("carried", "final", "load")
_COSTS = {"exp": 25, "log": 30, "normal_quantile": 100, "c": 200, "loop": 1000, "/": 4, "sqrt": 4}
# What a region must cost to be worth a test, if its flag is alike in every lane and if it is not.
_WORTH_SKIPPING = (6, 40)
_SMALL, _LONG_CHAIN = 300, 55


class Schedule:
    """A `varying` instruction differs between lanes, and a `fixed` one is the same for the whole
    call. `ends` gives the `leave` of each `enter` that is worth a test.
    """

    def __init__(self, code: Code) -> None:
        self.code = code
        self.varying = [False] * len(code)
        while self._spread():
            pass
        self.fixed = [False] * len(code)
        self.last_use = [0] * len(code)
        self.ends: dict[int, int] = {}
        opened: list[tuple[int, int]] = []
        cost = 0
        for at, (operation, _, _, arguments) in enumerate(code):
            settled = not self.varying[at] and operation not in _TIMED
            self.fixed[at] = settled and all(self.fixed[each] for each in arguments)
            for each in arguments:
                self.last_use[each] = at
            if operation == "enter":
                opened.append((at, cost))
            elif operation == "leave":
                start, before = opened.pop()
                if cost - before > _WORTH_SKIPPING[self.varying[start]]:
                    self.ends[start] = at
            elif operation == "loop" or not (self.fixed[at] or operation in LEAVES):
                cost += self.cost(at)

    def _spread(self) -> bool:
        """One pass, and whether a loop has carried something varying back to its top."""
        varying, again = self.varying, False
        for at, (operation, _, _, arguments) in enumerate(self.code):
            varying[at] |= operation in _IN_LANES or any(varying[each] for each in arguments)
            if operation == "update" and varying[at] and not varying[arguments[0]]:
                varying[arguments[0]] = again = True
        return again

    def cost(self, at: int) -> int:
        """Roughly, in simple instructions."""
        return _COSTS.get(self.code[at][0], 1)

    def vectors(self, bits: int) -> int:
        """How many vectors to work on at once.

        More of them hide the wait in a long chain, such as one `exp` of another. They also run out
        of registers, and take longer to compile.
        """
        costs = [self.cost(at) * self.varying[at] for at in range(len(self.code))]
        chains: list[int] = []
        for cost, (*_, arguments) in zip(costs, self.code, strict=True):
            chains.append(cost + max((chains[each] for each in arguments), default=0))
        is_small = sum(self.varying) <= _SMALL and not any(e[0] in ("loop", "c") for e in self.code)
        return 4 if is_small and (bits < 512 or max(chains, default=0) >= _LONG_CHAIN) else 2

    def count(self, *operations: str) -> int:
        return sum(
            each[0] in operations and v for each, v in zip(self.code, self.varying, strict=True)
        )
