"""The one SDF reader: `includes` makes one tree of the files, `parse` makes a `World` of it."""

from hw_interface.model.sdf.document import SdfError

__all__ = ["SdfError"]
