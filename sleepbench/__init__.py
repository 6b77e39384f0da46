"""Is this sensor or algorithm good enough, beside polysomnography, to screen for sleep apnea?

`read` opens a file and `analyze` scores a night. `methods` has each detector, `validation` each
measure of agreement, `comparison` both for whole recordings, and `plots` draws their results.
A name is public if the `__all__` of a module without a leading underscore lists it.
"""

import lazy_loader

# The names are in __init__.pyi, where editors see them. Each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
