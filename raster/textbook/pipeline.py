"""The whole pipeline. Each stage that it calls is in a file beside this one."""

from raster.scene.scene import Scene
from raster.textbook.clipping import clip, to_window, viewport_of
from raster.textbook.framebuffer import Framebuffer, clear, depth_stencil_test, write_color
from raster.textbook.interpolation import interpolate_depth
from raster.textbook.rasterization import is_culled, is_front_facing, rasterize
from raster.textbook.shading import shade
from raster.textbook.vertices import assemble, transform_vertices


def render(scene: Scene) -> Framebuffer:
    framebuffer = clear(scene)
    for object_id, node in enumerate(scene.nodes):
        state, viewport = node.state, viewport_of(scene, node.state)
        primitives = assemble(node.mesh, state.provoking_vertex)
        vertices = transform_vertices(node, scene.camera, primitives)

        for primitive_id, indices in enumerate(primitives):
            corners = vertices.at(indices)
            polygon = to_window(clip(corners.clip, viewport.guard_band), viewport)
            if not polygon or is_culled(polygon, state):
                continue
            front = is_front_facing(polygon, state)

            for fragments in rasterize(polygon, corners.clip, state, viewport):
                depth = interpolate_depth(fragments)
                color, kept = shade(fragments, corners, front, node, scene)
                passed = depth_stencil_test(framebuffer, fragments.samples, kept, depth, front, state)
                place = fragments.samples.where(passed).place
                write_color(framebuffer, place, color[passed], state)
                framebuffer.ids[place] = object_id, primitive_id
    return framebuffer
