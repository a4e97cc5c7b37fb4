"""Methods that learn about a model from data. None knows any particular model."""

import lazy_loader

# Nothing in the package imports these released addresses, so they load when someone names them.
__getattr__, _, _ = lazy_loader.attach(__name__, submodules=["count_likelihood", "forecast"])
