"""The masks' linear program, kept in the solver so that each solve starts from the last."""

import numpy as np

from noma_gym.numerics import Program


class Relaxation:
    """`feasibility.closest_mix` for bounds that change in every slot, without its set-up cost."""

    def __init__(self, membership: np.ndarray) -> None:
        self._membership = membership
        self._program: Program | None = None  # most cells never need it

    def _build(self) -> Program:
        """Columns: each virtual user's slots, shortfalls, excesses. Rows: users, then total."""
        m, n = self._membership.shape
        program = Program(presolve="off")
        program.addVars(m + 2 * n, np.zeros(m + 2 * n), np.full(m + 2 * n, np.inf))
        program.changeColsCost(2 * n, np.arange(m, m + 2 * n, dtype=np.int32), np.ones(2 * n))
        for user, holds in enumerate(self._membership.T):
            columns = np.append(np.flatnonzero(holds), [m + user, m + n + user]).astype(np.int32)
            program.addRow(0, 0, len(columns), columns, np.append(np.ones(len(columns) - 1), -1))
        program.addRow(0, 0, m, np.arange(m, dtype=np.int32), np.ones(m))
        return program

    def closest_mix(
        self, lower: np.ndarray, upper: np.ndarray, n_slots: int
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The least miss in slots, the split (m,) that has it, and the dual weights (n,)."""
        if self._program is None:
            self._program = self._build()
        program, (m, n) = self._program, self._membership.shape
        for row, bounds in enumerate([*zip(lower, upper, strict=True), (n_slots, n_slots)]):
            program.changeRowBounds(row, *map(float, bounds))
        miss = program.solve()
        columns, prices = program.solution()
        return miss, np.maximum(columns[:m], 0), prices[:n]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_program": None}
