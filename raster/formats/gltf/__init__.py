"""glTF 2.0, as JSON or as GLB: the default scene, without animation, cameras or lights."""
