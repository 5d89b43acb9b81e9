"""The likely bug behind a failed comparison."""

from raster.diff.comparison import Comparison
from raster.scene.profile import Profile
from raster.scene.scene import Scene


def diagnose(result: Comparison, scene: Scene | None = None, profile: Profile | None = None) -> Comparison:
    return result
