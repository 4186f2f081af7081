//! `tex`, against the formulas of the CUDA programming guide's appendix on texture fetching.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use std::ptr::null_mut;

const WRAP: u32 = 0;
const CLAMP: u32 = 1;
const MIRROR: u32 = 2;
const BORDER: u32 = 3;

/// Of floats: a level of 4x2, one of 2x1, and one texel.
const LEVELS: [&[f32]; 3] = [
    &[0.0, 256.0, 512.0, 1024.0, 2048.0, 2304.0, 2560.0, 3072.0],
    &[-256.0, -512.0],
    &[7.0],
];

fn mipmap(format: u32, levels: &[&[u8]]) -> Handle {
    let descriptor = ArrayDescriptor {
        width: 4,
        height: 2,
        depth: 0,
        format,
        channels: 1,
        flags: 0,
    };
    let mipmap = output(|handle| cuMipmappedArrayCreate(handle, Some(&descriptor), 9));
    for (level, bytes) in (0..).zip(levels) {
        let height = if level == 0 { 2 } else { 1 };
        let source = CopyEnd {
            x_in_bytes: 0,
            y: 0,
            memory_type: CopyEnd::HOST,
            host: bytes.as_ptr().cast_mut().cast(),
            device: 0,
            array: 0,
            pitch: bytes.len() / height,
        };
        let copy = Copy2d {
            source,
            destination: CopyEnd {
                memory_type: CopyEnd::ARRAY,
                host: null_mut(),
                array: output(|array| cuMipmappedArrayGetLevel(array, mipmap, level)),
                pitch: 0,
                ..source
            },
            width_in_bytes: source.pitch,
            height,
        };
        // SAFETY: the source has these rows.
        ok(unsafe { cuMemcpy2D_v2(Some(&copy)) });
    }
    mipmap
}

fn floats() -> Handle {
    let bytes = |level: &[f32]| Vec::from_iter(level.iter().flat_map(|n| n.to_le_bytes()));
    mipmap(0x20, &LEVELS.map(bytes).each_ref().map(Vec::as_slice))
}

fn linear(address_mode: u32) -> TextureDescriptor {
    TextureDescriptor {
        address_modes: [address_mode; 3],
        filter: 1,
        mipmap_filter: 1,
        flags: TextureDescriptor::NORMALIZED_COORDINATES,
        level_range: [0.0, 9.0],
        border: [100.0; 4],
        ..TextureDescriptor::default()
    }
}

fn texture(array: Handle, descriptor: TextureDescriptor) -> u64 {
    let resource = ResourceDescriptor {
        kind: ResourceDescriptor::MIPMAPPED_ARRAY,
        array,
        reserved: [0; 30],
        flags: 0,
    };
    output(|handle| cuTexObjectCreate(handle, Some(&resource), Some(&descriptor), None))
}

/// `at` counts texels of the first level.
fn fetch(
    context: &Context,
    texture: u64,
    mode: &str,
    at: [f32; 2],
    rest: &str,
) -> Result<f32, Status> {
    let [s, t] = [at[0] / 4.0, at[1] / 2.0].map(f32::to_bits);
    let body = format!(
        "mov.b64 %rd0, {texture}; mov.b32 %r3, {s}; mov.b32 %r4, {t};
        tex{mode}.2d.v4.f32.f32 {{%result, %r5, %r6, %r7}}, [%rd0, {{%r3, %r4}}]{rest};"
    );
    Ok(f32::from_bits(context.run(&body, [1, 1])?[0]))
}

#[test]
fn linear_filtering_has_weights_of_eight_fraction_bits() {
    let context = Context::new();
    let texture = texture(floats(), linear(CLAMP));
    for (at, wanted) in [
        ([1.5, 0.5], 256.0),
        ([2.75, 0.5], 640.0),
        ([1.0, 1.0], 1152.0),
        // A third is 85/256, and a thousandth is nothing.
        ([0.5 + 1.0 / 3.0, 0.5], 85.0),
        ([0.501, 0.5], 0.0),
        ([1.499, 0.5], 256.0),
    ] {
        assert_eq!(fetch(&context, texture, "", at, ""), Ok(wanted), "{at:?}");
    }
    assert_eq!(cuda::last_report(), None);
}

#[test]
fn nearest_point_sampling_takes_the_floor() {
    let context = Context::new();
    let point = TextureDescriptor {
        filter: 0,
        ..linear(CLAMP)
    };
    let texture = texture(floats(), point);
    assert_eq!(fetch(&context, texture, "", [1.99, 1.0], ""), Ok(2304.0));
}

#[test]
fn each_addressing_mode_continues_the_texture() {
    let context = Context::new();
    let array = floats();
    for (mode, wanted) in [
        (WRAP, [512.0, 512.0]),
        (CLAMP, [0.0, 0.0]),
        (MIRROR, [0.0, 256.0]),
        (BORDER, [50.0, 100.0]),
    ] {
        let texture = texture(array, linear(mode));
        let found = [0.0, -1.5].map(|x| fetch(&context, texture, "", [x, 0.5], "").unwrap());
        assert_eq!(found, wanted, "mode {mode}");
    }
}

#[test]
fn integers_are_promoted_to_floats_up_to_one() {
    let context = Context::new();
    let texture = texture(mipmap(0x01, &[&[255, 51, 0, 0, 0, 0, 0, 0]]), linear(CLAMP));
    let found = [0.5, 1.5].map(|x| fetch(&context, texture, "", [x, 0.5], "").unwrap());
    assert_eq!(found, [1.0, 0.2]);
}

#[test]
fn what_the_guide_leaves_open_is_said_not_to_be_the_hardwares() {
    let context = Context::new();
    let (array, at) = (floats(), [1.0, 0.5]);
    let levels = texture(array, linear(CLAMP));
    let at_level = |lod| fetch(&context, levels, ".level", at, lod);
    assert_eq!(
        (at_level(", 1.0"), at_level(", 20.0")),
        (Ok(-256.0), Ok(7.0))
    );
    assert_eq!(cuda::last_report(), None);
    assert_eq!(at_level(", 0.25"), Ok(0.75 * 128.0 - 0.25 * 256.0));
    assert_reported(
        "does not define a fetch between two levels, so this result is not the hardware's",
    );

    let anisotropic = TextureDescriptor {
        max_anisotropy: 16,
        ..linear(CLAMP)
    };
    // Two texels long and one wide: two probes of the first level, a third of a texel to each side.
    let steps = ", {0.5, 0.0}, {0.0, 0.5}";
    let found = fetch(
        &context,
        texture(array, anisotropic),
        ".grad",
        [2.5, 0.5],
        steps,
    );
    assert_eq!(found, Ok((512.0 - 85.0 + 512.0 + 170.0) / 2.0));
    assert_reported("does not define anisotropic filtering");
}

#[test]
fn a_texture_that_has_gone_or_was_never_filled_faults() {
    let faults = |spoil: fn(Handle, u64), levels: &[&[u8]], status: Status, report: &str| {
        let context = Context::new();
        let array = mipmap(0x01, levels);
        let texture = texture(array, linear(WRAP));
        spoil(array, texture);
        assert_eq!(fetch(&context, texture, "", [0.5; 2], ""), Err(status));
        assert_reported(report);
    };
    let (filled, illegal): (&[&[u8]], _) = (&[&[0; 8]], Status::IllegalAddress);
    faults(
        |_, texture| ok(cuTexObjectDestroy(texture)),
        filled,
        illegal,
        "no live texture object",
    );
    faults(
        |array, _| ok(cuMipmappedArrayDestroy(array)),
        filled,
        illegal,
        "has been freed",
    );
    faults(|_, _| (), &[], Status::LaunchFailed, "uninitialised");
}
