"""A student's way through the course: for each step, the starter's text that is replaced, and what replaces it."""

COVER = """(edge(a, b, x, y) >= 0) & (edge(b, c, x, y) >= 0) & (edge(c, a, x, y) >= 0)"""
EDITS = [
    {
        "return 0 * x": "return (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])",
        "return np.zeros(x.shape, bool)": f"return {COVER}",
    },
    {
        "return [vertices[:3]]": "return [vertices[row] for row in indices.reshape(-1, 3)]",
        "    # Step 3: snap": """    if edge(a, b, c[0], c[1]) < 0:
        b, c = c, b
    # Step 3: snap""",
    },
    {
        "    # Step 2: clockwise": "    a, b, c = (np.rint(corner * 256) / 256 for corner in (a, b, c))\n    # Step 2:",
        f"return {COVER}": """inside = np.full(x.shape, edge(a, b, c[0], c[1]) != 0)
    for p, q in ((a, b), (b, c), (c, a)):
        keeps_ties = q[1] < p[1] or (q[1] == p[1] and q[0] > p[0])
        inside &= (edge(p, q, x, y) > 0) | ((edge(p, q, x, y) == 0) & keeps_ties)
    return inside""",
    },
    {
        "clip = positions\n": "clip = positions @ (camera.projection @ camera.view @ node.transform).T\n",
        "ndc = triangle[:, :3]": "ndc = triangle[:, :3] / triangle[:, 3:4]",
    },
    {
        "weights = np.tile([1.0, 0.0, 0.0], (covered.sum(), 1))": """x, y = self.x[covered], self.y[covered]
        screen = np.column_stack([edge(b, c, x, y), edge(c, a, x, y), edge(a, b, x, y)]) / edge(a, b, c[0], c[1])
        weights = screen / triangle[:, 3]
        weights /= weights.sum(axis=1, keepdims=True)""",
    },
    {
        "        covered = rasterize(": """\
        is_front = (edge(a, b, c[0], c[1]) > 0) == (node.state.front_face == "ccw")
        if node.state.cull == ("front" if is_front else "back"):
            return
        covered = rasterize(""",
        "        self.color[covered] =": """        if node.state.depth_test != "off":
            depth = screen @ (a[2], b[2], c[2])
            nearer = depth < self.depth[covered]
            covered[covered], weights = nearer, weights[nearer]
            self.depth[covered] = depth[nearer]
        self.color[covered] =""",
    },
    {
        "return [triangle]": """polygon = list(triangle)
    for sign in (1, -1):
        kept = []
        for p, q in zip(polygon, polygon[1:] + polygon[:1]):
            dp, dq = p[3] + sign * p[2], q[3] + sign * q[2]
            if dp >= 0:
                kept.append(p)
            if (dp >= 0) != (dq >= 0):
                kept.append(p + dp / (dp - dq) * (q - p))
        polygon = kept
    return [np.array([polygon[0], polygon[i], polygon[i + 1]]) for i in range(1, len(polygon) - 1)]""",
    },
    {
        "return np.ones((len(uv), 4))": """image = texture.image[::-1] / 255
    height, width = image.shape[:2]

    def wrap(i, size, mode):
        if mode == "mirror":
            return np.minimum(i % (2 * size), 2 * size - 1 - i % (2 * size))
        return i % size if mode == "repeat" else np.clip(i, 0, size - 1)

    def texel(i, j):
        return image[wrap(j.astype(int), height, wraps(texture)[1]), wrap(i.astype(int), width, wraps(texture)[0])]

    x, y = uv[:, 0] * width, uv[:, 1] * height
    if texture.filter == "nearest":
        return texel(np.floor(x), np.floor(y))
    i, j = np.floor(x - 0.5), np.floor(y - 0.5)
    s, t = (x - 0.5 - i)[:, None], (y - 0.5 - j)[:, None]
    below = (1 - s) * texel(i, j) + s * texel(i + 1, j)
    return (1 - t) * below + t * ((1 - s) * texel(i, j + 1) + s * texel(i + 1, j + 1))""",
    },
    {
        "view_positions, view_normals = positions[:, :3], normals": """matrix = camera.view @ node.transform
    view_positions, view_normals = (positions @ matrix.T)[:, :3], normals @ np.linalg.inv(matrix[:3, :3])""",
        "        pass\n": """\
        position, n, v = fragments[:, POSITION], normalize(fragments[:, NORMAL]), np.array([0, 0, 1])
        diffuse = specular = 0
        for light in scene.lights:
            arriving = np.multiply(light.color, light.intensity)
            if isinstance(light, raster.AmbientLight):
                diffuse = diffuse + arriving
                continue
            if isinstance(light, raster.DirectionalLight):
                l = -normalize(np.array(light.direction))
            else:
                offset = light.position - position
                d = np.linalg.norm(offset, axis=1, keepdims=True)
                l, arriving = offset / d, arriving / np.polyval(light.attenuation[::-1], d)
            cosine = (n * l).sum(axis=1, keepdims=True)
            highlight = np.maximum((n * normalize(l + v)).sum(axis=1, keepdims=True), 0) ** material.shininess
            diffuse = diffuse + arriving * np.maximum(cosine, 0)
            specular = specular + arriving * highlight * (cosine > 0)
        color[:, :3] = color[:, :3] * diffuse + np.multiply(material.specular, specular)
""",
    },
    {
        "        diffuse = specular = 0": """        v = normalize(-position) if is_perspective(scene.camera) else v
        diffuse = specular = 0""",
        "            if isinstance(light, raster.DirectionalLight):": """\
            view = (np.eye(4) if light.follow_camera else scene.camera.view)[:3]
            if isinstance(light, raster.DirectionalLight):""",
        "np.array(light.direction)": "view @ (*light.direction, 0)",
        "light.position - position": "view @ (*light.position, 1) - position",
    },
]


def edited(text, *edits):
    for old, new in (pair for step in edits for pair in step.items()):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text
