import doctest

import netting_engine


def test_the_example_in_the_package_docstring_runs():
    assert doctest.testmod(netting_engine) == (0, 2)
