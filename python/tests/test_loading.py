"""`load`: its sources, its modes, its bad files and what it holds."""

import io
import subprocess
import sys
import threading
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import texwarp
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps

SHARED = Path(__file__).parents[3] / "shared"
MODES = ["RGB", "RGBA", "L"]
FOR_A_MODEL = {"shortest": 20, "center_crop": (16, 16), "out_layout": "NCHW"}


def picture(mode="RGB", size=(45, 31), seed=1):
    numbers = np.random.default_rng(seed).integers(-60, 316, (*size[::-1], 4))
    image = Image.fromarray(numbers.clip(0, 255).astype("u1"))
    return image.convert(mode) if "A" in mode else image.convert("RGB").convert(mode)


def encoded(image, format="PNG", **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def test_paths_bytes_and_file_objects_are_alike(tmp_path, backend):
    data, path = encoded(picture()), tmp_path / "ü.png"
    path.write_bytes(data)
    written = io.BytesIO()
    written.write(data)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.png", data)
    with open(path, "rb") as file, zipfile.ZipFile(tmp_path / "a.zip") as archive:
        sources = [
            path,
            str(path),
            data,
            bytearray(data),
            memoryview(data),
            np.frombuffer(data, "u1"),
        ]
        sources += [written, file, archive.open("a.png")]
        for source in sources:
            assert_array_equal(texwarp.load(source, backend=backend), picture())
        assert_array_equal(
            texwarp.load(iter(sources), backend=backend), [picture()] * len(sources)
        )
    assert (
        len(texwarp.load(tmp_path.glob("*.png")))
        == len(texwarp.load(np.array([str(path)])))
        == 1
    )


@pytest.mark.parametrize(
    "ending",
    [
        "png",
        "jpg",
        "webp",
        "tif",
        "bmp",
        "tga",
        "gif",
        "ppm",
        "pfm",
        "exr",
        "hdr",
        "dds",
        "ktx2",
        "npy",
    ],
)
def test_every_written_format_loads_from_bytes_as_from_its_path(ending, tmp_path):
    smooth = picture(size=(4, 3)).resize((44, 32), Image.Resampling.BILINEAR)
    smooth.save(tmp_path / "in.png")
    path = tmp_path / f"out.{ending}"
    words = ["resize", tmp_path / "in.png", "--scale", "1", "-o", path]
    subprocess.run(
        [sys.executable, "-m", "texwarp", *words], check=True, capture_output=True
    )
    ours = texwarp.load(path)
    assert np.abs(ours.astype(int) - smooth).mean() < {
        "jpg": 4,
        "gif": 9,
        "hdr": 1,
    }.get(ending, 0.1)
    assert_array_equal(texwarp.load(path.read_bytes()), ours)


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("folder", ["jxl", "avif", "dds", "ktx2", "exif"])
def test_other_programs_files_load_from_bytes_as_from_their_paths(folder):
    paths = sorted(
        path
        for path in (SHARED / "files" / folder).rglob("*.*")
        if path.stat().st_size < 400_000
    )
    (by_path, bad), (by_bytes, as_bad) = (
        texwarp.load(sources, errors="skip", **FOR_A_MODEL)
        for sources in (paths, [path.read_bytes() for path in paths])
    )
    assert len(by_path) > 0 and list(bad) == list(as_bad)
    assert_array_equal(by_path, by_bytes)


KINDS = [(mode, "PNG", {}) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")]
KINDS += [
    ("P", "PNG", {"transparency": 0}),
    ("L", "PNG", {"transparency": 0}),
    ("L", "JPEG", {}),
    ("CMYK", "JPEG", {}),
]
KINDS += [
    ("RGB", "JPEG", {"subsampling": code, "progressive": code == 1})
    for code in range(3)
]
KINDS += [
    ("RGBA", "WEBP", {}),
    ("CMYK", "TIFF", {}),
    ("P", "GIF", {}),
    ("RGB", "BMP", {}),
]


@pytest.mark.parametrize("mode", MODES)
def test_a_mixed_folder_gives_pillows_stack(mode, backend):
    files = [
        encoded(picture(own, (40 + i, 31), i), format, **options)
        for i, (own, format, options) in enumerate(KINDS)
    ]
    ours = texwarp.load(
        files,
        (23, 19),
        mode=mode,
        match="pillow",
        out_layout="NHWC",
        backend=backend,
        verify=True,
    )
    for result, file, kind in zip(ours, files, KINDS, strict=True):
        theirs = Image.open(io.BytesIO(file)).convert(mode).resize((23, 19))
        assert_array_equal(result.squeeze(), theirs, str(kind))


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mode", MODES)
def test_pngsuite_converts_as_in_pillow(mode):
    paths = sorted((SHARED / "files/png").glob("[!x]*.png"))
    assert len(paths) > 20
    wrong = [
        path.name
        for path, ours in zip(
            paths, texwarp.load(paths, mode=mode, match="pillow"), strict=True
        )
        if not np.array_equal(ours, Image.open(path).convert(mode))
    ]
    # Pillow misses the transparent colour of grey that has not 8 bits.
    assert wrong == (["tbbn0g04.png", "tbwn0g16.png"] if mode == "RGBA" else [])


def test_deep_grey_is_scaled_unless_pillow_is_matched():
    file = encoded(Image.fromarray(np.uint16([[100, 257 * 200]])))
    assert texwarp.load(file, mode="L").tolist() == [[0, 200]]
    with pytest.warns(
        RuntimeWarning, match="the bytes at index 0 and 2 more: .* clipped"
    ):
        assert texwarp.load([file] * 3, mode="L", match="pillow")[0].tolist() == [
            [100, 255]
        ]


def test_without_a_match_the_background_shows_through():
    file = encoded(
        Image.fromarray(
            np.uint8([[[255, 0, 255, 0], [255, 255, 255, 128], [1, 2, 3, 255]]])
        )
    )
    assert texwarp.load(file).tolist() == [[[0, 0, 0], [188, 188, 188], [1, 2, 3]]]
    assert texwarp.load(file, mode="L", background="white").tolist() == [[255, 255, 2]]


@pytest.mark.parametrize("background", ["white", "#0a80c7"])
@pytest.mark.parametrize("mode", ["RGB", "L"])
@pytest.mark.parametrize("channels", [[0, 1], [0, 0, 0, 1]])
def test_a_background_under_a_match_is_pillows_composite(background, mode, channels):
    image = Image.fromarray(np.indices((256, 256), "u1")[channels].T.copy())
    under = Image.new("RGBA", image.size, background)
    theirs = Image.alpha_composite(under, image.convert("RGBA")).convert(mode)
    ours = texwarp.load(
        encoded(image), mode=mode, background=background, match="pillow"
    )
    assert_array_equal(ours, theirs)


@pytest.mark.parametrize("orientation", [3, 6])
def test_pillows_picture_is_turned_only_on_request(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    file = encoded(picture(), "JPEG", exif=exif)
    stored = Image.open(io.BytesIO(file))
    for keywords in ({"match": "pillow"}, {"upright": False}):
        assert_array_equal(texwarp.load(file, **keywords), stored)
    for keywords in ({"match": "pillow", "upright": True}, {}):
        assert_array_equal(
            texwarp.load(file, **keywords), ImageOps.exif_transpose(stored)
        )


def test_a_jpeg_shrinks_as_it_is_decoded_unless_told_not_to(backend):
    file = encoded(picture(size=(21, 15)).resize((411, 305)), "JPEG")
    whole = texwarp.resize(
        np.asarray(Image.open(io.BytesIO(file)))[None], **FOR_A_MODEL
    )
    assert_array_equal(
        texwarp.load([file], full_decode=True, backend=backend, **FOR_A_MODEL), whole
    )
    shrunk = texwarp.load([file], backend=backend, verify=True, **FOR_A_MODEL)
    assert 0 < np.abs(shrunk.astype(int) - whole).mean() < 4


def test_each_file_may_have_its_crop_and_its_out(backend):
    files, boxes = (
        [encoded(picture(seed=seed)) for seed in range(2)],
        [[0, 0, 9, 9], [3.5, 4, 30, 20]],
    )
    out = [np.empty((5, 6, 3), "u1") for _ in files]
    assert texwarp.load(files, (6, 5), crop=boxes, out=out, backend=backend) is out
    assert_array_equal(
        out,
        texwarp.resize([picture(seed=seed) for seed in range(2)], (6, 5), crop=boxes),
    )


@pytest.fixture
def some_bad(tmp_path):
    """Those at 0, 2 and 5 have bad headers, and those at 1 and 4 fail as they are decoded."""
    good = [encoded(picture(size=(200, 150), seed=seed), "JPEG") for seed in range(3)]
    (tmp_path / "cut.jpg").write_bytes(good[0][:3000])
    closed = io.BytesIO(good[0])
    closed.close()
    return [
        tmp_path / "absent.png",
        tmp_path / "cut.jpg",
        b"",
        good[0],
        good[1][:3000],
        closed,
        *good[1:],
    ], good


def test_a_bad_file_is_named(some_bad):
    sources, good = some_bad
    for index, name in [
        (0, "absent.png"),
        (1, "cut.jpg"),
        (2, "bytes at index 1"),
        (5, "file at index 1"),
    ]:
        with pytest.raises(OSError, match=name):
            texwarp.load([good[0], sources[index], good[1]], **FOR_A_MODEL)


@pytest.mark.parametrize("threads", [1, 3])
def test_skipped_files_are_left_out_and_listed(some_bad, threads, backend):
    (sources, good), options = (
        some_bad,
        {"errors": "skip", "threads": threads, "backend": backend},
    )
    wanted = texwarp.load(good, **FOR_A_MODEL)
    stack, skipped = texwarp.load(sources, **options, **FOR_A_MODEL)
    assert list(skipped) == [0, 1, 2, 4, 5] and "cut.jpg" in str(skipped[1])
    assert_array_equal(stack, wanted)
    out = np.zeros((8, 3, 16, 16), "u1")
    assert_array_equal(
        texwarp.load(sources, out=out, **options, **FOR_A_MODEL)[0], wanted
    )
    assert_array_equal(out[:3], wanted)
    assert_array_equal(texwarp.load(sources, **options)[0], texwarp.load(good))
    out = list(np.zeros((8, 150, 200, 3), "u1"))
    assert [id(own) for own in texwarp.load(sources, out=out, **options)[0]] == [
        id(out[i]) for i in (3, 6, 7)
    ]
    assert texwarp.load(sources[:3], **options, **FOR_A_MODEL)[0].shape == (
        0,
        3,
        16,
        16,
    )
    assert texwarp.load(sources[1], **options)[0] is None
    assert texwarp.load(good, **options)[1] == {}


def test_no_files_give_an_empty_list_or_stack():
    assert texwarp.load([]) == []
    assert texwarp.load([], mean=0.5, **FOR_A_MODEL).shape == (0, 3, 16, 16)


def test_a_callers_mistake_is_never_skipped(tmp_path):
    files = [encoded(picture(size=(side, 9))) for side in (9, 20)]
    for sources, keywords, cause in [
        (
            files,
            {"shortest": 4, "out_layout": "NHWC"},
            "index 1 gives 8x4, and the files before it 4x4",
        ),
        (files, {"size": (4, 4), "crop": (0, 0, 12, 5)}, "index 0: the crop"),
        (files, {"mode": "CMYK"}, "choose from RGB, RGBA, L"),
        (
            files,
            {"size": (4, 4), "out": np.zeros((3, 4, 4, 3), "u1")},
            "out has the shape",
        ),
        ([np.zeros((4, 4), "u1")], {}, "resize takes pixels"),
        (io.StringIO("a"), {}, "open as text"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            texwarp.load(sources, errors="skip", **keywords)


def test_an_ordinary_file_warns_of_nothing():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert texwarp.load(encoded(picture("RGBA")), **FOR_A_MODEL).shape == (
            1,
            3,
            16,
            16,
        )


def test_other_threads_run_meanwhile():
    """With so long an interval, only a release of the GIL lets the other thread in."""
    files, steps, has_ended = (
        [encoded(picture(size=(600, 400)), "JPEG")] * 40,
        [],
        threading.Event(),
    )
    texwarp.load(files[:1], (8, 8))

    def count():
        while not has_ended.wait(0.001):
            steps.append(1)

    interval, thread = sys.getswitchinterval(), threading.Thread(target=count)
    sys.setswitchinterval(100)
    try:
        thread.start()
        texwarp.load(files, (8, 8))
        during = len(steps)
    finally:
        has_ended.set()
        sys.setswitchinterval(interval)
    assert during > 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_only_the_files_in_flight_are_held(tmp_path):
    """Decoded or as they are stored, the files come to 450 MB."""
    picture(size=(1000, 750)).save(tmp_path / "a.bmp")
    code = """
import re, sys, texwarp
def peak(): return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) >> 10
before = peak()
files = [open(sys.argv[1], "rb") for _ in range(200)]
assert len(texwarp.load(files, (8, 8), filter="nearest", backend="cpu", threads=2)) == 200
print(peak() - before)
"""
    grown = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.bmp"])
    assert int(grown) < 100
