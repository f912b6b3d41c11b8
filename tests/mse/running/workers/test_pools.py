import threading

import pytest

from mse.errors import MseError
from mse.running.workers.parcel import Parcel
from mse.running.workers.threads import ThreadPool


def test_results_come_in_order_even_when_tasks_finish_out_of_it():
    second_done = threading.Event()

    def task(_, number):
        if number == 0:
            assert second_done.wait(60)
        second_done.set()
        return number

    with ThreadPool(2) as pool:
        assert list(pool.map(task, range(9))) == list(range(9))


def test_only_a_few_tasks_are_taken_ahead_of_the_results():
    tasks = iter(range(1_000))
    with ThreadPool(3) as pool:
        assert next(pool.map(pow, tasks, shared=2)) == 1
    assert next(tasks) <= 6


def test_tasks_that_look_like_dask_graphs_are_left_as_data():
    tasks = [(len, "task-0"), "task-0", ["task-1"]]
    with ThreadPool(2) as pool:
        assert list(pool.map(lambda _, task: task, tasks)) == tasks


def test_an_error_is_raised_after_the_results_that_come_before_it():
    with ThreadPool(4) as pool:
        results = pool.map(divmod, [2, 0, 1], shared=7)
        assert next(results) == (3, 1)
        with pytest.raises(ZeroDivisionError):
            next(results)


def test_what_cannot_travel_is_refused_with_a_remedy():
    with pytest.raises(MseError, match=r"cannot be sent to workers.*locks"):
        Parcel.of(pow, threading.Lock())
