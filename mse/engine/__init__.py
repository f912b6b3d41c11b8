"""The closed loop: wiring, timing and stepping blocks of replicates."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
