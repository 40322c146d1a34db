"""The small results show themselves as tables, and stay the tuples and lists that they were."""

import math
import pickle

import pytest

from exactR import tables

TABLE = [[3, 0], [1, 4]]


@pytest.mark.parametrize("backend", ["pandas", "polars"])
def test_each_has_a_frame(backend):
    test = tables.pearson(TABLE)
    assert list(test.to_frame(backend=backend)["statistic"]) == [4.8]
    evidence = tables.Pooled([TABLE]).evidence()
    logs = list(evidence.to_frame(backend=backend)["ln probability"])
    assert logs == pytest.approx([math.log(value) for value in evidence])
    settings = tables.sensitivity({"<b>": TABLE}, k=[1], nu=[2])
    frame = settings.to_frame(backend=backend)
    assert list(frame["model"]) == ["direct", "pooled"]
    assert frame["ln B"][0] == pytest.approx(math.log(tables.bayes_factor(TABLE)))
    assert "&lt;b&gt;" in settings._repr_html_()


def test_they_unpack_and_pickle():
    test, settings = tables.pearson(TABLE), tables.sensitivity([TABLE], k=[1], nu=())
    _, df, _, share = pickle.loads(pickle.dumps(test))
    assert (df, share) == (1, 1)
    assert [setting.model for setting in pickle.loads(pickle.dumps(settings))] == ["direct"]
    assert isinstance(settings, list)
