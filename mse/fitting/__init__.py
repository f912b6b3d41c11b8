"""Conditioning any model on data: the frame that every `mse fit` command shares."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
