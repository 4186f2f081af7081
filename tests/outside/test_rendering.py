"""`texwarp render` against the fixed-function pipeline of Mesa's llvmpipe. Run with -s for the figures."""

import itertools
import json
import os
import re

import numpy as np
import pytest
from fixed_function import GL, fresh_context
from llvmpipe import Unavailable
from PIL import Image

SIZE = (320, 240)
SQUARE = {"uvs": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}
ABOVE = {"position": [0.3, 1.1, 3.1], "target": [0, 0.1, 0], "near": 0.1, "far": 100}
CAMERAS = {
    "perspective": {**ABOVE, "fov": 50},
    "orthographic": {**ABOVE, "height": 3.1},
    "clipped": {**ABOVE, "fov": 50, "near": 2.7, "far": 3.9},
}


@pytest.fixture
def gl():
    try:
        with fresh_context() as context:
            context.begin(SIZE)
            yield context
    except Unavailable as error:
        give_up = (
            pytest.fail if os.environ.get("TEXWARP_REQUIRE_PEERS") else pytest.skip
        )
        give_up(f"needs EGL and Mesa's llvmpipe: {error}")


def toml(value):
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{key} = {toml(item)}" for key, item in value.items())
            + "}"
        )
    return (
        f"[{', '.join(map(toml, value))}]"
        if isinstance(value, (list, tuple))
        else json.dumps(value)
    )


@pytest.fixture
def ours(texwarp):
    def render(mesh, material, textures, **scene):
        """The textures are those of the material's stages."""
        for number, (stage, texels) in enumerate(
            zip(material.get("stage", []), textures)
        ):
            Image.fromarray(texels).save(texwarp.folder / f"{number}.png")
            stage["texture"] = f"{number}.png"
        scene |= {
            "size": SIZE,
            "material": {"a": material},
            "object": [{**mesh, "material": "a"}],
        }
        (texwarp.folder / "a.toml").write_text(
            "\n".join(f"{key} = {toml(value)}" for key, value in scene.items())
        )
        # Two channels with separate alpha would be red and green.
        alpha = "straight" if textures[-1].shape[2:] == (2,) else "separate"
        options = f"--color data --alpha {alpha} --filter bilinear --depth u16"
        return texwarp.array("render", "a.toml", *options.split()) / 65535

    return render


@pytest.fixture
def tiles(sample):
    return np.asarray(Image.open(sample("data/tiles.png")))


def assert_agree(ours, theirs, least_decibels=40):
    """Coverage may differ where a clipped edge, snapped another way, passes a pixel's centre."""
    ties = abs(ours - theirs)[..., 3] > 0.5
    assert 0.05 < theirs[..., 3].mean() and ties.sum() <= 4
    decibels = -10 * np.log10(
        np.mean((ours - theirs)[(ours[..., 3] == 1) & ~ties, :3] ** 2)
    )
    print(f"{ties.sum()} ties, {decibels:.1f} dB")
    assert decibels >= least_decibels


def torus():
    around, over = np.mgrid[:25, :13].reshape(2, -1) / [[24], [12]]
    (sine, up), (cosine, out) = [
        wave(2 * np.pi * np.array([around + 0.01, over])) for wave in (np.sin, np.cos)
    ]
    normals = np.stack([sine * out, up, cosine * out], 1)
    cells = [13 * i + j for i in range(24) for j in range(12)]
    return {
        "positions": (0.45 * normals + np.stack([sine, 0 * up, cosine], 1)).tolist(),
        "normals": normals.tolist(),
        "uvs": np.stack([around * 2, over], 1).tolist(),
        "triangles": [
            corners
            for at in cells
            for corners in ([at, at + 13, at + 14], [at, at + 14, at + 1])
        ],
    }


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("shape", ["torus", "soup"])
def test_meshes(gl, ours, tiles, camera, shape):
    rng = np.random.default_rng(1)
    soup = {
        "positions": (
            rng.uniform(-1.5, 1.5, (60, 1, 3)) + rng.uniform(-0.8, 0.8, (60, 3, 3))
        )
        .reshape(-1, 3)
        .tolist(),
        "uvs": rng.uniform(0, 0.3, (180, 2)).tolist(),
        "triangles": np.arange(180).reshape(-1, 3).tolist(),
    }
    mesh = soup if shape == "soup" else torus()
    gl.look(CAMERAS[camera])
    gl.bind(0, tiles)
    assert_agree(
        ours(
            mesh, {"shading": "unlit", "stage": [{}]}, [tiles], camera=CAMERAS[camera]
        ),
        gl.draw(mesh),
    )


@pytest.mark.parametrize("target", [[0, 0, -3], [2, 0.9, -3], [0, 0, -0.3]])
@pytest.mark.parametrize("picture", ["tiles", "checker"])
def test_a_floor_that_passes_behind_the_camera(gl, ours, sample, target, picture):
    tiles = np.asarray(Image.open(sample(f"data/{picture}.png")))
    camera = {
        "position": [0.1, 1, 0.2],
        "target": target,
        "fov": 60,
        "near": 0.1,
        "far": 100,
    }
    floor = {
        **SQUARE,
        "positions": [[-20, 0, 20], [20, 0, 20], [20, 0, -20], [-20, 0, -20]],
    }
    gl.look(camera)
    gl.bind(0, tiles)
    gl.call("glMatrixMode", "TEXTURE")
    gl.call("glTranslatef", 0.3, 0.1, 0.0)
    gl.call("glRotatef", 20.0, 0.0, 0.0, 1.0)
    gl.call("glScalef", 8.0, 6.0, 1.0)
    stage = {"scale": [8, 6], "rotate": 20, "offset": [0.3, 0.1]}
    assert_agree(
        ours(floor, {"shading": "unlit", "stage": [stage]}, [tiles], camera=camera),
        gl.draw(floor),
    )


def test_gouraud_lighting(gl, ours, tiles):
    gl.look(CAMERAS["perspective"])
    gl.bind(0, tiles)
    gl.call("glEnable", "LIGHTING")
    gl.call("glLightModeli", "LIGHT_MODEL_LOCAL_VIEWER", 1)
    gl.call("glLightModeli", "LIGHT_MODEL_COLOR_CONTROL", "SEPARATE_SPECULAR_COLOR")
    for key, value in [
        ("AMBIENT_AND_DIFFUSE", [0.9, 0.7, 0.6, 1]),
        ("SPECULAR", [0.5, 0.5, 0.5, 1]),
        ("SHININESS", [12]),
    ]:
        gl.call("glMaterialfv", "FRONT_AND_BACK", key, value)
    for number, (position, color) in enumerate(
        [([-1, 1, 1, 0], [0.7, 0.7, 0.5, 1]), ([2, 1, 2, 1], [0.5, 0.9, 1.5, 1])]
    ):
        gl.call("glEnable", GL["LIGHT0"] + number)
        for key, value in [
            ("POSITION", position),
            ("DIFFUSE", color),
            ("SPECULAR", color),
            ("QUADRATIC_ATTENUATION", [0.2]),
        ]:
            gl.call("glLightfv", GL["LIGHT0"] + number, key, value)
    lights = [
        {"direction": [1, -1, -1], "color": [0.7, 0.7, 0.5]},
        {"position": [2, 1, 2], "color": [0.5, 0.9, 1.5], "attenuation": [1, 0, 0.2]},
    ]
    material = {
        "shading": "gouraud",
        "color": [0.9, 0.7, 0.6],
        "specular": 0.5,
        "shininess": 12,
        "stage": [{}],
    }
    assert_agree(
        ours(torus(), material, [tiles], camera=CAMERAS["perspective"], light=lights),
        gl.draw(torus()),
    )


def configure(gl, stage):
    def environment(key, value):
        gl.call("glTexEnvi", "TEXTURE_ENV", key, value)

    gl.call("glTexEnvfv", "TEXTURE_ENV", "TEXTURE_ENV_COLOR", stage["constant"])
    environment("TEXTURE_ENV_MODE", stage.get("function", "combine").upper())
    for part in {"rgb", "alpha"} & stage.keys():
        name, *arguments = re.split(r"[(,] ?", stage[part].upper().rstrip(")"))
        environment(f"COMBINE_{part.upper()}", name.replace("-", "_"))
        environment(f"{part.upper()}_SCALE", stage[f"{part}_scale"])
        for number, argument in enumerate(arguments):
            one_minus, source, alpha = re.fullmatch(
                r"(1 - )?(\w+)(\.ALPHA)?", argument
            ).groups()
            environment(GL[f"SRC0_{part.upper()}"] + number, source)
            operand = f"{'ONE_MINUS_' if one_minus else ''}SRC_{'ALPHA' if alpha else 'COLOR'}"
            environment(GL[f"OPERAND0_{part.upper()}"] + number, operand)


def assert_stages_agree(gl, ours, stages, textures):
    camera = {
        "position": [0, 0, 1],
        "target": [0, 0, 0],
        "height": 1.9,
        "near": 0.5,
        "far": 2,
    }
    colors = [
        [0.9, 0.2, 0.1, 0.9],
        [0.1, 0.8, 0.3, 0.4],
        [0.3, 0.3, 1, 1],
        [1, 1, 0.6, 0.6],
    ]
    square = {
        **SQUARE,
        "positions": [[-2, -1, 0], [2, -1, 0], [2, 1, 0], [-2, 1, 0]],
        "colors": colors,
    }
    gl.look(camera)
    for unit, (stage, texels) in enumerate(zip(stages, textures)):
        stage["constant"] = [0.2, 0.7, 0.5, 0.35]
        gl.bind(unit, texels)
        configure(gl, stage)
    theirs = gl.draw(square)
    found = ours(
        square,
        {"shading": "unlit", "blend": True, "stage": stages},
        textures,
        camera=camera,
    )
    # Blending over nothing leaves the colours multiplied by alpha, and ours are stored divided again.
    difference = abs(found - theirs)
    difference[..., :3] *= found[..., 3:] > 0.01
    # llvmpipe filters 8-bit texels to within 2 codes, and a stage's gain multiplies that.
    gain = max(
        12
        if "dot3" in stage.get("rgb", "")
        else 2 * max(stage.get("rgb_scale", 1), stage.get("alpha_scale", 1))
        for stage in stages
    )
    print(f"{255 * difference.max():.1f} codes at a gain of {gain}")
    assert difference.max() <= 2 * gain / 255 and found[..., 3].max() > 0.01


@pytest.mark.parametrize(
    ("function", "channels"),
    # OpenGL leaves a decal of grey undefined.
    [
        pair
        for pair in itertools.product(
            ["replace", "modulate", "decal", "blend", "add"], [1, 2, 3, 4]
        )
        if pair[0] != "decal" or pair[1] > 2
    ],
)
def test_texture_functions(gl, ours, noise, function, channels):
    texels = noise(12, 16, channels)
    if channels == 2:
        # OpenGL does not weigh by alpha as it filters.
        texels[..., 1] = 150
    assert_stages_agree(
        gl,
        ours,
        [{"function": "modulate"}, {"function": function}],
        [noise(8, 8, 3 if channels == 2 else 4), texels],
    )


ARGUMENTS = {
    "replace": 1,
    "modulate": 2,
    "add": 2,
    "add-signed": 2,
    "subtract": 2,
    "interpolate": 3,
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("combiner", [*ARGUMENTS, "dot3-rgb", "dot3-rgba"])
def test_combiners(gl, ours, noise, combiner, seed):
    rng = np.random.default_rng([seed, *combiner.encode()])

    def call(name, operands):
        sources = rng.permutation(
            ["texture", "texture0", "previous", "primary", "constant"]
        )[: ARGUMENTS.get(name, 2)]
        return f"{name}({', '.join(rng.choice(['', '1 - ']) + source + rng.choice(operands) for source in sources)})"

    stage = {"rgb": call(combiner, ["", "", ".alpha"]), "rgb_scale": [1, 1, 2, 4][seed]}
    if combiner != "dot3-rgba":
        stage |= {
            "alpha": call(combiner if combiner in ARGUMENTS else "add", [".alpha"]),
            "alpha_scale": [1, 2, 1, 1][seed],
        }
    assert_stages_agree(
        gl, ours, [{"function": "modulate"}, stage], [noise(8, 8, 4), noise(12, 16, 4)]
    )


def test_the_alpha_test(gl, ours, sample):
    leaves, mesh = np.asarray(Image.open(sample("data/leaves.png"))), torus()
    gl.look(CAMERAS["perspective"])
    gl.bind(0, leaves)
    gl.call("glEnable", "ALPHA_TEST")
    gl.call("glAlphaFunc", "GEQUAL", 0.5)
    theirs = gl.draw(mesh)
    found = ours(
        mesh,
        {"shading": "unlit", "alpha_test": 0.5, "stage": [{}]},
        [leaves],
        camera=CAMERAS["perspective"],
    )
    assert theirs[..., 3].mean() > 0.05
    # A pixel may differ where llvmpipe's rounding of alpha tips the test.
    assert (abs(found - theirs)[..., :3].max(axis=2) > 0.02).mean() < 0.001
