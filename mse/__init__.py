"""Management strategy evaluation: test catch rules on a simulated fishery.

Each package lists its public names in `__init__.pyi`. They are imported when first used, so that
`mse --help` need not wait for NumPy and numba.
"""

import lazy_loader

from mse.inputs.shared_names import share_names

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

share_names()
