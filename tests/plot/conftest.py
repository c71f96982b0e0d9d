import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def headless_figures():
    plt.switch_backend("agg")
    with mpl.rc_context():
        mpl.rcdefaults()  # a chapter in an earlier test has set the book's style
        yield
    plt.close("all")
