"""Golden tables: certified test values for code in any language; see docs/golden.md."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
