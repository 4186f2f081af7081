"""The plain functions on tensors in host memory."""

import numpy as np
import pytest
import texwarp
import texwarp.torch
import torch
from torch.nn.functional import interpolate
from torch.utils.data import DataLoader, Dataset

MEAN, STD = torch.tensor([0.485, 0.456, 0.406]), torch.tensor([0.229, 0.224, 0.225])
FRAMES = torch.from_numpy(
    np.random.default_rng(1).integers(0, 256, (8, 3, 300, 400), "u1")
)
PLAIN = {"layout": "NCHW", "color": "data", "threads": 2}


def test_a_resize_is_torchs_antialiased_one():
    floats = FRAMES / 255
    theirs = interpolate(floats, (50, 70), mode="bilinear", antialias=True)
    theirs = (theirs - MEAN[:, None, None]) / STD[:, None, None]
    for images in (floats, floats.contiguous(memory_format=torch.channels_last)):
        ours = torch.from_numpy(
            texwarp.resize(
                images, (70, 50), filter="bilinear", mean=MEAN, std=STD, **PLAIN
            )
        )
        # At the edges torch drops the taps that we clamp.
        assert (ours - theirs)[..., 1:-1, 1:-1].abs().max() < 1e-4


def test_out_is_a_tensor():
    batch = torch.zeros((10, 3, 6, 8), dtype=torch.float16)
    part = batch[2:]
    assert (
        texwarp.resize(FRAMES, (8, 6), dtype=torch.float16, out=part, **PLAIN) is part
    )
    expected = texwarp.resize(FRAMES.numpy(), (8, 6), dtype="f2", **PLAIN)
    assert (batch[2:].numpy() == expected).all() and not batch[:2].any()


class Turned(Dataset):
    def __len__(self):
        return len(FRAMES)

    def __getitem__(self, index):
        frame, turn = (
            FRAMES[index],
            {"rotate": 10.0 * index, "size": (256, 256), "threads": 2},
        )
        image = texwarp.warp(frame, layout="CHW", mean=MEAN, std=STD, **turn)
        return image, texwarp.warp(frame[0].long(), filter="nearest", border=-1, **turn)


def test_forked_workers_give_what_their_parent_gives():
    alone = list(DataLoader(Turned(), 2))
    forked = list(
        DataLoader(
            Turned(), 2, num_workers=2, multiprocessing_context="fork", timeout=120
        )
    )
    assert (
        len(forked) == 4
        and forked[1][1].dtype == torch.int64
        and forked[1][1].min() == -1
    )
    for ours, theirs in zip(alone, forked, strict=True):
        assert all(map(torch.equal, ours, theirs))


def test_the_front_end_runs_in_forked_workers():
    texwarp.torch.interpolate(FRAMES, 64)
    loader = DataLoader(
        FRAMES,
        2,
        num_workers=2,
        multiprocessing_context="fork",
        collate_fn=lambda frames: texwarp.torch.interpolate(torch.stack(frames), 9),
        timeout=120,
    )
    assert torch.equal(torch.cat(list(loader)), texwarp.torch.interpolate(FRAMES, 9))


def test_autograd_notices_a_write_through_out():
    weight, batch = torch.ones(1, requires_grad=True), torch.ones(8, 3, 6, 8)
    loss = (weight * batch).sum()
    texwarp.resize(FRAMES[2:], (8, 6), dtype=batch.dtype, out=batch[2:], **PLAIN)
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        loss.backward()

    parameter = torch.nn.Parameter(batch.clone())
    with pytest.raises(BufferError, match=r"out\.detach"):
        texwarp.resize(batch, (8, 6), out=parameter, **PLAIN)
    with torch.no_grad():
        texwarp.resize(batch, (8, 6), out=parameter, **PLAIN)
    assert parameter._version == 1
    with torch.inference_mode():
        out = texwarp.resize(batch, (8, 6), out=torch.empty_like(batch), **PLAIN)
    assert torch.equal(out, batch)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tracked", [0, 1])
def test_a_gradient_that_will_be_lost_is_warned_of(tracked):
    given = [torch.rand(9, 9, 3), torch.eye(2, 3)]
    expected = texwarp.warp(*given)
    given[tracked].requires_grad_()
    with pytest.warns(RuntimeWarning, match=r"requires_grad.*detach") as caught:
        results = [texwarp.warp(*given) for _ in range(3)]
    assert [warning.filename for warning in caught] == [__file__]
    with torch.no_grad():
        results.append(texwarp.warp(*given))
    assert all((result == expected).all() for result in results)


def test_a_tensor_of_many_channels_is_asked_for_its_layout():
    with pytest.warns(RuntimeWarning, match='layout="NCHW"'):
        texwarp.resize(torch.rand(2, 16, 12, 20), (8, 6))


def test_bfloat16_is_read_and_needs_a_place_to_go():
    heights = (100 * torch.rand(20, 20)).bfloat16()
    heights[:9] = -9999
    held = heights[0, 0].item()
    expected = texwarp.resize(heights.float(), (7, 7), nodata=held)
    assert (texwarp.resize(heights, (7, 7), nodata=-9999, dtype="f4") == expected).all()
    out = torch.empty(7, 7, dtype=torch.bfloat16)
    texwarp.resize(heights, (7, 7), nodata=-9999, out=out, verify=True)
    assert torch.equal(out, torch.from_numpy(expected).bfloat16())
    with pytest.raises(TypeError, match="bfloat16.*give dtype or out"):
        texwarp.resize(heights, (7, 7))


def test_a_compiled_function_steps_out_for_a_plain_call():
    def halve(frames):
        return torch.from_numpy(texwarp.resize(frames + 1, scale=0.5, **PLAIN)) + 1

    assert torch.equal(torch.compile(halve, backend="aot_eager")(FRAMES), halve(FRAMES))
