from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayesvol._kernel import quadratic


def test_threads_that_miss_the_cache_together_all_get_their_answers(monkeypatch):
    monkeypatch.setattr(quadratic, "_minimise", quadratic._minimise.__wrapped__)
    matrix, target = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([1.0, -1.0])
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(quadratic.minimisers, [matrix] * 4, [target] * 4))
    np.testing.assert_allclose(found, [np.linalg.solve(matrix, target)] * 4)
