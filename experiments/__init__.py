"""Scenario files, runs and their measures, sweeps, plots and the command line.

Names load on first use, so that solving a scenario does not pay for Mesa or Matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
