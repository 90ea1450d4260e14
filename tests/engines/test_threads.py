import threading
import time

import pytest

from commdet_spark.engines.shards import itself
from commdet_spark.engines.threads.engine import ThreadEngine


def late(item, state):
    time.sleep(0.002 * (item % 3 == 0))
    return item


def repeated(item, state):
    return [item] * (item % 3)


def send(item, count):
    return [(item % count, item), (0, -item)]


def receive(part, messages, count):
    return part, messages


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_results_keep_their_order_whichever_thread_ends_first(threads):
    shards = ThreadEngine(threads).parallelize(range(30)).map(late).flat_map(repeated)
    items = [item for item in range(30) for _ in range(item % 3)]
    assert shards.collect(itself) == shards.cache().collect(itself) == items
    assert shards.reduce(lambda item, _: [item], list.__add__) == items
    letters = [letter for item in items for letter in send(item, 4)]
    assert shards.exchange(send, receive, 5, 4).collect(itself) == [
        (part, [message for to, message in letters if to == part]) for part in range(5)
    ]


def test_blocks_run_at_the_same_time():
    barrier = threading.Barrier(3, timeout=30)
    assert sorted(ThreadEngine(3).parallelize(range(3)).collect(lambda *_: barrier.wait())) == [
        0,
        1,
        2,
    ]


def test_an_error_reaches_the_caller_and_later_tasks_do_not_start():
    started = []

    def task(item, state):
        started.append(item)
        return 1 / item

    with pytest.raises(ZeroDivisionError):
        ThreadEngine(2).parallelize(range(100)).collect(task)
    assert len(started) < 10


def test_cached_items_are_made_once():
    made = []
    shards = ThreadEngine(2).parallelize(range(4)).map(lambda item, _: made.append(item)).cache()
    shards.collect(itself)
    shards.collect(itself)
    assert sorted(made) == [0, 1, 2, 3]
