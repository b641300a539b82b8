"""The one SDF reader: `document` reads and flattens files, `parse` makes a `World` of them."""

from hw_interface.model.sdf.document import SdfError

__all__ = ["SdfError"]
