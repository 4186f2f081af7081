"""Texture lookups by Mesa's software OpenGL, with no window."""

import ctypes
import os

import numpy as np

# OpenGL's numbers, by texwarp's names.
TARGETS = {"1d": 0x0DE0, "2d": 0x0DE1, "array": 0x8C1A, "3d": 0x806F, "cube": 0x8513}
FILTERS = {
    "nearest": 0x2600,
    "bilinear": 0x2601,
    "nearest-mipmap-nearest": 0x2700,
    "linear-mipmap-nearest": 0x2701,
    "nearest-mipmap-linear": 0x2702,
    "trilinear": 0x2703,
}
MAGNIFICATIONS = {"nearest": 0x2600, "linear": 0x2601}
WRAPS = {
    "repeat": 0x2901,
    "mirror": 0x8370,
    "clamp": 0x812F,
    "border": 0x812D,
    "mirror-once": 0x8743,
}
COMPARISONS = {
    "never": 0x0200,
    "less": 0x0201,
    "equal": 0x0202,
    "less-equal": 0x0203,
    "greater": 0x0204,
    "not-equal": 0x0205,
    "greater-equal": 0x0206,
    "always": 0x0207,
}
INTERNAL_FORMATS = {
    "rgba32f": 0x8814,
    "rgba16f": 0x881A,
    "rgba16": 0x805B,
    "rgba8": 0x8058,
    "srgb8": 0x8C43,
    "depth32f": 0x8CAC,
    "depth16": 0x81A5,
}
COMPONENTS = {"uint8": 0x1401, "uint16": 0x1403, "float16": 0x140B, "float32": 0x1406}
RGBA, DEPTH_COMPONENT = 0x1908, 0x1902
MAG_FILTER, MIN_FILTER, BORDER_COLOR = 0x2800, 0x2801, 0x1004
WRAP_AXES = [0x2802, 0x2803, 0x8072]
MIN_LOD, MAX_LOD, LOD_BIAS = 0x813A, 0x813B, 0x8501
COMPARE_MODE, COMPARE_FUNC, COMPARE_REF_TO_TEXTURE = 0x884C, 0x884D, 0x884E
CUBE_MAP_SEAMLESS, UNPACK_ALIGNMENT = 0x884F, 0x0CF5

GLSL_KINDS = {"1d": "1D", "2d": "2D", "array": "2DArray", "3d": "3D", "cube": "Cube"}
# A vertex shader has a level of detail for each lookup, where fragments may share one.
SHADER = """#version 450
uniform sampler{kind} image;
in {place} place;
in {detail} by_x;
in {detail} by_y;
out vec4 result;
void main() {{ result = vec4({function}(image, place, {arguments})); }}
"""


class Unavailable(Exception):
    """This machine has no llvmpipe."""


def glsl_type(array):
    return "float" if array.shape[1] == 1 else f"vec{array.shape[1]}"


class Llvmpipe:
    def __init__(self):
        os.environ.update(
            EGL_PLATFORM="surfaceless",
            LIBGL_ALWAYS_SOFTWARE="1",
            GALLIUM_DRIVER="llvmpipe",
            MESA_SHADER_CACHE_DISABLE="true",
            # Each sampler is compiled and used once. This also drops inherited approximations.
            GALLIVM_PERF="nopt",
        )
        try:
            import moderngl

            self.context = moderngl.create_context(450, standalone=True, backend="egl")
        except Exception as error:  # glcontext raises nothing narrower.
            raise Unavailable(error) from error
        renderer = self.context.info["GL_RENDERER"]
        if not renderer.startswith("llvmpipe"):
            raise Unavailable(f"EGL chose {renderer}")
        self.address_of = ctypes.CDLL("libEGL.so.1").eglGetProcAddress
        self.address_of.restype = ctypes.c_void_p
        self.call("glEnable", CUBE_MAP_SEAMLESS)
        self.call("glPixelStorei", UNPACK_ALIGNMENT, 1)
        # Drawing needs a framebuffer, even with nothing to rasterise.
        self.context.simple_framebuffer((1, 1)).use()

    def call(self, name, *arguments):
        """moderngl has no 1D textures, stored levels or most wrap modes."""
        ctypes.CFUNCTYPE(None)(self.address_of(name.encode()))(*arguments)
        error = self.context.error
        assert error == "GL_NO_ERROR", f"{name}: {error}"

    def sample(self, texture, sampler, lookups):
        name = ctypes.c_uint()
        self.call("glCreateTextures", TARGETS[texture.kind], 1, ctypes.byref(name))
        is_compressed = isinstance(texture.format, int)
        (self._upload_blocks if is_compressed else self._upload)(name, texture)
        self._configure(name, sampler)
        self.call("glBindTextureUnit", 0, name)
        results = self._run(texture, sampler, lookups)
        self.call("glDeleteTextures", 1, ctypes.byref(name))
        return results[:, :1] if sampler.comparison else results

    def _upload(self, name, texture):
        axes = {"1d": 1, "2d": 2}.get(texture.kind, 3)
        # A cube is allocated as one face, and filled as six layers.
        allocated = 2 if texture.kind == "cube" else axes
        extents = [level.shape[2::-1] for level in texture.levels]
        self.call(
            f"glTextureStorage{allocated}D",
            name,
            len(extents),
            INTERNAL_FORMATS[texture.format],
            *extents[0][:allocated],
        )
        for level, texels in enumerate(texture.levels):
            self.call(
                f"glTextureSubImage{axes}D",
                name,
                level,
                *[0] * axes,
                *extents[level][:axes],
                RGBA if texels.shape[3] == 4 else DEPTH_COMPONENT,
                COMPONENTS[texels.dtype.name],
                texels.tobytes(),
            )

    def _upload_blocks(self, name, texture):
        levels, number = texture.levels, texture.format
        self.call("glTextureStorage2D", name, len(levels), number, *texture.size)
        for level, blocks in enumerate(levels):
            place = [0, 0, *(max(side >> level, 1) for side in texture.size)]
            data = [number, len(blocks), blocks]
            self.call("glCompressedTextureSubImage2D", name, level, *place, *data)

    def _configure(self, name, sampler):
        settings = {
            MIN_FILTER: FILTERS[sampler.filter],
            MAG_FILTER: MAGNIFICATIONS[sampler.magnification],
            MIN_LOD: sampler.lod_range[0],
            MAX_LOD: sampler.lod_range[1],
            LOD_BIAS: sampler.bias,
            BORDER_COLOR: sampler.border,
        }
        for axis, wrap in zip(WRAP_AXES, sampler.wrap, strict=True):
            settings[axis] = WRAPS[wrap]
        if sampler.comparison:
            settings[COMPARE_MODE] = COMPARE_REF_TO_TEXTURE
            settings[COMPARE_FUNC] = COMPARISONS[sampler.comparison]
        for setting, value in settings.items():
            self.call(
                "glTextureParameterfv", name, setting, np.float32(value).tobytes()
            )

    def _run(self, texture, sampler, lookups):
        count = len(lookups.detail)
        # GLSL skips a component before the reference of a 1D texture.
        gap = np.zeros((count, int(texture.kind == "1d" and bool(sampler.comparison))))
        place = np.hstack([lookups.coordinates, gap, lookups.reference, lookups.q])
        if lookups.has_derivatives:
            suffix, details = "Grad", np.hsplit(lookups.detail, 2)
        else:
            suffix, details = "Lod", [lookups.detail]
        names = ["by_x", "by_y"][: len(details)]
        source = SHADER.format(
            kind=GLSL_KINDS[texture.kind] + ("Shadow" if sampler.comparison else ""),
            place=glsl_type(place),
            detail=glsl_type(details[0]),
            function=("textureProj" if sampler.projective else "texture") + suffix,
            arguments=", ".join(names),
        )
        context = self.context
        program = context.program(vertex_shader=source, varyings=["result"])
        points = context.buffer(np.hstack([place, *details]).astype("f4").tobytes())
        results = context.buffer(reserve=16 * count)
        vertices = context.vertex_array(program, points, "place", *names)
        vertices.transform(results, context.POINTS, vertices=count)
        values = np.frombuffer(results.read(), "f4").reshape(count, 4)
        for resource in [vertices, program, points, results]:
            resource.release()
        return values
