"""Pictures of flows, meshes and errors, in matplotlib. Each function takes ``ax=`` and returns the axes."""

from .fields import arrows, component, contours, error_map, field, mesh, mesh_quality, pressure, speed, surface
from .flow_lines import rotatable_streamlines, streamlines
from .profiles import along_line, error_profile
from .style import COLOURS, panels, side_by_side

__all__ = [
    "COLOURS",
    "along_line",
    "arrows",
    "component",
    "contours",
    "error_map",
    "error_profile",
    "field",
    "mesh",
    "mesh_quality",
    "panels",
    "pressure",
    "rotatable_streamlines",
    "side_by_side",
    "speed",
    "streamlines",
    "surface",
]
