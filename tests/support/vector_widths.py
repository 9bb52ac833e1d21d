from contextlib import contextmanager

import pytest

from ipm_plugin.runtime import widths

each_width = pytest.mark.parametrize("width", widths.SUPPORTED)


@contextmanager
def kernels(width):
    before = widths.in_use()
    widths.use(width)
    try:
        yield
    finally:
        widths.use(before)
