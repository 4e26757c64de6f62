"""Where a pickle finds its way back into the package.

A pickle names only ``tailmodels.storage.restore`` and, as plain text, the names of classes. Opening
one imports this module, which defines every class.
"""

import tailmodels.models  # noqa: F401
from tailmodels.core._storable import restore

__all__ = ["restore"]
