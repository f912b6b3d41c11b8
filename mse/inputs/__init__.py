"""Everything a user hands us: names, classes in files, tables and trial files."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
