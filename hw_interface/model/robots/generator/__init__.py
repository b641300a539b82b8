"""A whole SDF model from a few figures. docs/robots.md gives the scaling laws."""

from hw_interface.model.robots.generator.sizing import Sizes, even_azimuths_deg, size
from hw_interface.model.robots.generator.writing import model_files

__all__ = ["Sizes", "even_azimuths_deg", "model_files", "size"]
