"""A program made callable for many runs, which go through the dates side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesvol._graph.program import Program
from bayesvol._kernel import compiling
from bayesvol._kernel.kernel import Runner, address, aligned_empty, drive, share_out
from bayesvol._kernel.lane_printer import LanePrinter
from bayesvol._kernel.lower import Lowering
from bayesvol._kernel.vector import LANES


class LaneKernel(Runner):
    """It has no gradient. With ``own_series``, each run has series of its own."""

    def __init__(self, program: Program, own_series: bool) -> None:
        super().__init__(replace(program, wrt=[]))
        self._has_own_series = own_series
        results = Lowering(program, in_lanes=True).results(program)
        self.source = LanePrinter(*results, own_series).source
        self._address = compiling.load(self.source.text).kernel.address

    def run(
        self,
        inputs: np.ndarray,
        series: np.ndarray | None = None,
        *,
        rows: np.ndarray | None = None,
        keep: Sequence[int] = (),
        cores: int = 0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """As ``Kernel.run``. In the paths that come back, a date's values lie side by side."""
        inputs, series, chosen = self._checked(inputs, series, rows, keep)
        assert (series.ndim == 3) == self._has_own_series
        runs, n = len(chosen), series.shape[-1]
        width, series_size = (
            -(-runs // LANES) * LANES,
            series[0].size * self._has_own_series if series.size else 0,
        )
        distinct = list(dict.fromkeys(keep))
        outputs = np.empty((runs, self.output_size))
        kept = aligned_empty(len(distinct) * n * width).reshape(len(distinct), n, width)

        def run_part(first: int, stop: int) -> None:
            sizes = self.work_size(n), self.input_size, self.output_size, series_size
            *areas, own_series = (aligned_empty(LANES * size) for size in sizes)
            places = np.array([8 * width] + [0] * self.path_count, dtype=np.int64)
            job = [self._address, first, stop, runs, n, address(chosen)]
            job += [address(inputs), self.input_size, address(series), series_size]
            job += [address(outputs), self.output_size, *map(address, areas)]
            job += [address(own_series if series_size else series), address(places), len(distinct)]
            job += [
                x for path, own in zip(distinct, kept, strict=True) for x in (path, address(own))
            ]
            drive("run_lanes", job, n + self.work_size(n), LANES)

        share_out(run_part, runs, n, LANES, cores)
        if len(distinct) < len(keep):
            kept = kept[[distinct.index(path) for path in keep]]
        return outputs, kept[..., :runs].swapaxes(1, 2)
