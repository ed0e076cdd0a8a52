"""The agent-based model: drivers, their policies and the state of the roads.

Names load on first use, since importing Mesa takes seconds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
