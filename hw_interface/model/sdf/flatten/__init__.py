"""Makes one document, in one version of SDF, of a file and all that it includes."""

from hw_interface.model.sdf.flatten.files import assets, flat_text, model_file, not_found, top
from hw_interface.model.sdf.flatten.includes import resolve_includes

__all__ = ["assets", "flat_text", "model_file", "not_found", "resolve_includes", "top"]
