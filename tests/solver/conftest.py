import os

import pytest

from gcap_nb._sums import fortran


@pytest.fixture(params=["numpy", "fmm2d"])
def route(request, monkeypatch):
    if request.param == "fmm2d" and not fortran.library():
        assert os.environ.get("GCAP_NB_REQUIRE") != "fmm2d"
        pytest.skip("fmm2d is not installed")
    monkeypatch.setenv("GCAP_NB_FMM", request.param)
