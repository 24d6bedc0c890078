import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstkit._base.stats import quantile


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.sampled_from([0, 0.1, 0.25, 0.9, 1]))
def test_quantile_equals_numpys(values, share):
    assert quantile(np.array(values), share) == pytest.approx(np.quantile(values, share), abs=1e-9)
