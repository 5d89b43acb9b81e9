"""From a scene to draw calls: levels of detail, sorting, passes, shadow maps, programs and uniforms."""
