"""Where a kernel's data lie: offsets in its work area, and constant tables."""

import numpy as np


def padded(count: int) -> int:
    """Rounded up to whole cache lines, on which vector loads are quickest."""
    return (count + 7) & -8


class Layout:
    """Hands out names, and collects the lines of source that define them."""

    def __init__(self) -> None:
        self.fixed = self.per_date = 0
        self.offsets: dict[str, str] = {}
        self.tables: dict[str, str] = {}

    def area(self, name: str, fixed: int, per_date: int = 0) -> str:
        """The name of an offset in the work area, which is reserved on first use."""
        if name not in self.offsets:
            self.offsets[name] = (
                f"{self.fixed} + {self.per_date} * stride" if self.per_date else str(self.fixed)
            )
            self.fixed, self.per_date = self.fixed + padded(fixed), self.per_date + per_date
        return name

    def table(self, values: np.ndarray) -> str:
        dtype = "np.uint64" if values.dtype.kind == "i" else "np.float64"
        return self.tables.setdefault(
            f"np.array({values.tolist()}, dtype={dtype})", f"TABLE{len(self.tables)}"
        )
