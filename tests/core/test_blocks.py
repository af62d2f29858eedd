import threading

import pytest
from threadpoolctl import threadpool_limits

from survform.core.blocks import map_blocks, map_parts


def test_results_come_back_in_order_also_when_nested(monkeypatch):
    monkeypatch.setattr("survform.core.blocks.thread_count", lambda: 4)
    assert map_parts(lambda i: map_parts(lambda j: i * j, range(3)), range(50)) == [[0, i, 2 * i] for i in range(50)]
    assert sum(map_blocks(lambda rows: rows.stop - rows.start, 100_001, 10, combine=sum)) == 100_001


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("survform.core.blocks.thread_count", lambda: 4)
    with pytest.raises(ZeroDivisionError):
        map_parts(lambda i: 1 / (i - 30), range(50))


def test_the_users_limit_on_threads_holds():
    with threadpool_limits(1):
        assert set(map_parts(lambda _: threading.get_ident(), range(200))) == {threading.get_ident()}
