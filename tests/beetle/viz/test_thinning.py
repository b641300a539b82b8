import numpy as np
import pytest

from beetle.viz.report.thinning import Envelope, Strided


def thinned(values, stretches, block):
    envelope = Envelope(values.shape[1], stretches)
    rows = np.column_stack([np.arange(len(values)), values]).tolist()
    for start in range(0, len(rows), block):
        envelope.extend(rows[start : start + block])
    return envelope


@pytest.mark.parametrize("seed", range(20))
def test_envelope_is_bounded_and_keeps_real_samples_and_every_spike(seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(random.integers(1000, 5000), 2))
    spikes = np.linspace(0, len(values) - 1, 6).astype(int)
    values[spikes, 0] = 100 + np.arange(6)
    values[spikes, 1] = -100 - np.arange(6)
    envelope = thinned(values, 32, int(random.integers(1, 700)))
    for column in range(2):
        times, kept = envelope.column(column)
        assert 32 <= len(times) <= 2 * 33
        assert (np.diff(times) >= 0).all()
        assert (values[times.astype(int), column] == kept).all()
        assert set(spikes) <= set(times)


def test_a_short_stream_loses_nothing():
    values = np.array([[3.0], [1.0], [2.0], [2.0], [5.0]])
    times, _ = thinned(values, 8, 2).column(0)
    assert set(times) == {0, 1, 2, 3, 4}


def test_a_missing_value_hides_no_other():
    values = np.full((1000, 2), np.nan)
    values[333, 0] = 7
    envelope = thinned(values, 4, 100)
    assert np.nanmax(envelope.column(0)[1]) == 7
    assert np.isnan(envelope.column(1)[1]).all()


@pytest.mark.parametrize("count", [1, 10, 11, 12, 81, 999])
def test_strided_rows_are_even_and_span_the_stream(count):
    strided = Strided(10)
    for index in range(count):
        strided.add([index])
    kept = strided.rows()[:, 0]
    assert (kept[0], kept[-1]) == (0, count - 1)
    assert min(count, 5) <= len(kept) <= 11
    assert len(set(np.diff(kept[:-1]))) <= 1
