from pathlib import Path

import numpy as np
import pytest
import texwarp

SCENES = Path(__file__).parents[2] / "data/scenes"


def test_a_scene_is_drawn_with_the_calls_settings(backend):
    picture = texwarp.render(
        SCENES / "house.obj", (60, 40), backend=backend, verify=True
    )
    assert (
        picture.shape == (40, 60, 4)
        and picture[20, 30, 3] == 255
        and picture[0, 0, 3] == 0
    )
    away = [(0, 0, 5), (0, 0, 9)]
    empty = texwarp.render(
        SCENES / "house.obj",
        (6, 4),
        camera=away,
        background=(2, 0, 0, 1),
        depth="f32",
        backend=backend,
    )
    np.testing.assert_equal(empty, np.full((4, 6, 3), (2, 0, 0), "f4"))
    with pytest.raises(OSError, match="nothing.toml"):
        texwarp.render(SCENES / "nothing.toml")


def test_a_panorama_comes_back_from_its_cube(backend):
    panorama = np.repeat(np.linspace(0, 1, 32, dtype="f4")[:, None], 64, axis=1)
    faces = texwarp.Texture(panorama, backend=backend).panorama()
    assert faces.shape == (6, 16, 16)
    again = texwarp.Texture(faces, kind="cube", backend=backend).panorama()
    np.testing.assert_allclose(again, panorama, atol=0.03)
