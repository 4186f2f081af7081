"""Draws with the fixed-function pipeline of Mesa's software OpenGL, which moderngl leaves out."""

import ctypes
import os
from contextlib import contextmanager
from ctypes import byref, c_double, c_float, c_int, c_uint, c_void_p

import numpy as np
from llvmpipe import Unavailable

# OpenGL's numbers.
GL = {
    "TRIANGLES": 0x4, "ADD": 0x104, "SRC_COLOR": 0x300, "ONE_MINUS_SRC_COLOR": 0x301,
    "SRC_ALPHA": 0x302, "ONE_MINUS_SRC_ALPHA": 0x303, "GEQUAL": 0x206, "FRONT_AND_BACK": 0x408,
    "CULL_FACE": 0xB44, "LIGHTING": 0xB50, "LIGHT_MODEL_LOCAL_VIEWER": 0xB51,
    "LIGHT_MODEL_AMBIENT": 0xB53, "DEPTH_TEST": 0xB71, "ALPHA_TEST": 0xBC0, "BLEND": 0xBE2,
    "ALPHA_SCALE": 0xD1C, "TEXTURE_2D": 0xDE1, "DIFFUSE": 0x1201, "SPECULAR": 0x1202,
    "POSITION": 0x1203, "QUADRATIC_ATTENUATION": 0x1209, "UNSIGNED_BYTE": 0x1401, "FLOAT": 0x1406,
    "SHININESS": 0x1601, "AMBIENT_AND_DIFFUSE": 0x1602, "MODELVIEW": 0x1700, "PROJECTION": 0x1701,
    "TEXTURE": 0x1702, "RGB": 0x1907, "RGBA": 0x1908, "LUMINANCE": 0x1909, "LUMINANCE_ALPHA": 0x190A,
    "REPLACE": 0x1E01, "RENDERER": 0x1F01, "MODULATE": 0x2100, "DECAL": 0x2101,
    "TEXTURE_ENV_MODE": 0x2200, "TEXTURE_ENV_COLOR": 0x2201, "TEXTURE_ENV": 0x2300, "LINEAR": 0x2601,
    "TEXTURE_MIN_FILTER": 0x2801, "LIGHT0": 0x4000, "DEPTH_COMPONENT32F": 0x8CAC,
    "LIGHT_MODEL_COLOR_CONTROL": 0x81F8, "SEPARATE_SPECULAR_COLOR": 0x81FA, "TEXTURE0": 0x84C0,
    "TEXTURE1": 0x84C1, "SUBTRACT": 0x84E7, "COMBINE": 0x8570, "COMBINE_RGB": 0x8571,
    "COMBINE_ALPHA": 0x8572, "RGB_SCALE": 0x8573, "ADD_SIGNED": 0x8574, "INTERPOLATE": 0x8575,
    "CONSTANT": 0x8576, "PRIMARY": 0x8577, "PREVIOUS": 0x8578, "SRC0_RGB": 0x8580,
    "SRC0_ALPHA": 0x8588, "OPERAND0_RGB": 0x8590, "OPERAND0_ALPHA": 0x8598, "DOT3_RGB": 0x86AE,
    "DOT3_RGBA": 0x86AF, "RGBA32F": 0x8814, "COLOR_ATTACHMENT0": 0x8CE0, "DEPTH_ATTACHMENT": 0x8D00,
    "FRAMEBUFFER": 0x8D40, "RENDERBUFFER": 0x8D41,
}  # fmt: skip
COLOR_AND_DEPTH = 0x4100
EGL_OPENGL_API, EGL_PLATFORM_SURFACELESS = 0x30A2, 0x31DD


class Context:
    """A compatibility context. Each call takes names from GL, whole numbers, floats or arrays."""

    def __init__(self, egl):
        self.egl = egl

    def call(self, name, *arguments, result=None, real=c_float):
        def convert(argument):
            if isinstance(argument, (list, tuple)):
                return np.float32(argument).tobytes()
            if isinstance(argument, float):
                return real(argument)
            return GL[argument] if isinstance(argument, str) else argument

        address = self.egl.eglGetProcAddress(name.encode())
        return ctypes.CFUNCTYPE(result)(address)(*map(convert, arguments))

    def begin(self, size):
        names = (c_uint * 3)()
        self.call("glGenFramebuffers", 1, names)
        self.call("glGenRenderbuffers", 2, byref(names, 4))
        self.call("glBindFramebuffer", "FRAMEBUFFER", names[0])
        parts = [
            ("RGBA32F", "COLOR_ATTACHMENT0"),
            ("DEPTH_COMPONENT32F", "DEPTH_ATTACHMENT"),
        ]
        for name, (storage, attachment) in zip(names[1:], parts):
            self.call("glBindRenderbuffer", "RENDERBUFFER", name)
            self.call("glRenderbufferStorage", "RENDERBUFFER", storage, *size)
            self.call(
                "glFramebufferRenderbuffer",
                "FRAMEBUFFER",
                attachment,
                "RENDERBUFFER",
                name,
            )
        self.call("glViewport", 0, 0, *size)
        self.call("glClear", COLOR_AND_DEPTH)
        self.call("glEnable", "DEPTH_TEST")
        self.call("glEnable", "CULL_FACE")
        self.size = size

    def look(self, camera):
        """`camera` has the keys of a scene's."""
        near, far = camera["near"], camera["far"]
        top = (
            camera["height"] / 2
            if "height" in camera
            else near * np.tan(np.radians(camera["fov"]) / 2)
        )
        right = top * self.size[0] / self.size[1]
        self.call("glMatrixMode", "PROJECTION")
        box = map(float, [-right, right, -top, top, near, far])
        self.call("glOrtho" if "height" in camera else "glFrustum", *box, real=c_double)

        back = np.subtract(camera["position"], camera["target"])
        basis = np.array(
            [np.cross([0, 1, 0], back), np.cross(back, np.cross([0, 1, 0], back)), back]
        )
        view = np.eye(4)
        view[:3, :3] = basis / np.linalg.norm(basis, axis=1, keepdims=True)
        view[:3, 3] = -view[:3, :3] @ camera["position"]
        self.call("glMatrixMode", "MODELVIEW")
        self.call("glLoadMatrixf", view.T.tolist())

    def bind(self, unit, texels):
        """A bilinear, repeating texture, of rows from the top that are a multiple of 4 bytes."""
        height, width, channels = np.atleast_3d(texels).shape
        layout = ["LUMINANCE", "LUMINANCE_ALPHA", "RGB", "RGBA"][channels - 1]
        self.call("glActiveTexture", GL["TEXTURE0"] + unit)
        self.call("glBindTexture", "TEXTURE_2D", unit + 1)
        self.call(
            "glTexImage2D",
            "TEXTURE_2D",
            0,
            layout,
            width,
            height,
            0,
            layout,
            "UNSIGNED_BYTE",
            texels[::-1].tobytes(),
        )
        self.call("glTexParameteri", "TEXTURE_2D", "TEXTURE_MIN_FILTER", "LINEAR")
        self.call("glEnable", "TEXTURE_2D")

    def draw(self, mesh):
        """`mesh` has the keys of an object's lists. Gives the picture so far, with rows from the top."""
        self.call("glBegin", "TRIANGLES")
        for index in np.ravel(mesh["triangles"]):
            for key, call in [("normals", "glNormal3fv"), ("colors", "glColor4fv")]:
                if key in mesh:
                    self.call(call, mesh[key][index])
            for unit in range(3):
                self.call(
                    "glMultiTexCoord2fv", GL["TEXTURE0"] + unit, mesh["uvs"][index]
                )
            self.call("glVertex3fv", mesh["positions"][index])
        self.call("glEnd")
        picture = np.empty((self.size[1], self.size[0], 4), "f4")
        self.call(
            "glReadPixels",
            0,
            0,
            *self.size,
            "RGBA",
            "FLOAT",
            c_void_p(picture.ctypes.data),
        )
        assert self.call("glGetError", result=c_int) == 0
        return picture[::-1]


@contextmanager
def fresh_context():
    """Puts back whichever context was current."""
    os.environ.update(
        LIBGL_ALWAYS_SOFTWARE="1",
        GALLIUM_DRIVER="llvmpipe",
        MESA_SHADER_CACHE_DISABLE="true",
        GALLIVM_PERF="nopt",
    )
    try:
        egl = ctypes.CDLL("libEGL.so.1")
    except OSError as error:
        raise Unavailable(error) from error
    for name in [
        "GetProcAddress",
        "GetPlatformDisplay",
        "CreateContext",
        "GetCurrentContext",
        "GetCurrentDisplay",
    ]:
        getattr(egl, f"egl{name}").restype = c_void_p
    earlier = c_void_p(egl.eglGetCurrentDisplay()), c_void_p(egl.eglGetCurrentContext())
    display = c_void_p(egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS, None, None))
    egl.eglInitialize(display, None, None)
    egl.eglBindAPI(EGL_OPENGL_API)
    handle = c_void_p(egl.eglCreateContext(display, None, None, None))
    if not handle or not egl.eglMakeCurrent(display, None, None, handle):
        raise Unavailable("EGL has no surfaceless OpenGL")
    try:
        context = Context(egl)
        renderer = context.call("glGetString", "RENDERER", result=ctypes.c_char_p)
        if not renderer.startswith(b"llvmpipe"):
            raise Unavailable(f"EGL chose {renderer}")
        yield context
    finally:
        egl.eglMakeCurrent(earlier[0] or display, None, None, earlier[1])
        egl.eglDestroyContext(display, handle)
