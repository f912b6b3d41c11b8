from collections import Counter
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from mse.running.tasks import plan

EDGES = st.lists(st.integers(0, 200), unique=True).map(sorted)


@given(st.lists(EDGES, min_size=1, max_size=4), st.integers(1, 70))
def test_tasks_cover_each_missing_replicate_once_and_in_order(edges, size):
    done = {
        (0, str(label)): [range(*pair) for pair in zip(cuts[::2], cuts[1::2], strict=False)]
        for label, cuts in enumerate(edges)
    }
    trial = SimpleNamespace(
        scenarios=["only"], candidates=[SimpleNamespace(label=label) for _, label in done]
    )
    tasks = plan(trial, range(200), size, done)
    assert all(0 < len(task.replicates) <= size for task in tasks)
    for (_, label), spans in done.items():
        planned = [number for task in tasks if label in task.labels for number in task.replicates]
        assert planned == sorted(planned)
        assert Counter(planned + [n for span in spans for n in span]) == Counter(range(200))


def test_a_long_run_ends_with_short_tasks():
    trial = SimpleNamespace(
        scenarios=["only"], candidates=[SimpleNamespace(label=label) for label in "abcde"]
    )
    tasks = plan(trial, range(119_999), 40_000)
    assert [len(task.replicates) for task in tasks] == [40_000, *[10_000] * 7, 9_999]
    assert [number for task in tasks for number in task.replicates] == list(range(119_999))
