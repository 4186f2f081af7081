//! Mipmapped 2D arrays, and texture objects over them.

use super::{Handle, Out, call, require};
use crate::Status;
use crate::config::limits;
use crate::driver::{Outcome, with_current, with_owner};
use crate::memory::Kind;
use crate::texture::{Addressing, Array, Element, Texture};
use std::ffi::c_void;

/// `CUDA_ARRAY3D_DESCRIPTOR`
#[repr(C)]
pub struct ArrayDescriptor {
    pub width: usize,
    pub height: usize,
    pub depth: usize,
    pub format: u32,
    pub channels: u32,
    pub flags: u32,
}

/// `CUDA_RESOURCE_DESC`, as it is for an array.
#[repr(C)]
pub struct ResourceDescriptor {
    pub kind: u32,
    pub array: Handle,
    pub reserved: [u32; 30],
    pub flags: u32,
}

impl ResourceDescriptor {
    pub const MIPMAPPED_ARRAY: u32 = 1;
}

/// `CUDA_TEXTURE_DESC`
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct TextureDescriptor {
    pub address_modes: [u32; 3],
    pub filter: u32,
    pub flags: u32,
    pub max_anisotropy: u32,
    pub mipmap_filter: u32,
    pub level_bias: f32,
    pub level_range: [f32; 2],
    pub border: [f32; 4],
    pub reserved: [u32; 12],
}

impl TextureDescriptor {
    pub const NORMALIZED_COORDINATES: u32 = 0x02;
    pub const DISABLE_TRILINEAR_OPTIMIZATION: u32 = 0x20;
}

/// `CUDA_RESOURCE_VIEW_DESC`, which is refused.
#[repr(transparent)]
pub struct ViewDescriptor(c_void);

fn supported(condition: bool) -> Outcome {
    condition.then_some(()).ok_or(Status::NotSupported)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMipmappedArrayCreate(
    handle: Out<Handle>,
    descriptor: Option<&ArrayDescriptor>,
    levels: u32,
) -> Status {
    call("cuMipmappedArrayCreate", || {
        let descriptor = descriptor.ok_or(Status::InvalidValue)?;
        let (size, channels) = ([descriptor.width, descriptor.height], descriptor.channels);
        supported(descriptor.height > 0 && descriptor.depth == 0 && descriptor.flags == 0)?;
        let fits = |side: &usize| (1..=limits::TEXTURE_SIDE as usize).contains(side);
        require(size.iter().all(fits) && matches!(channels, 1 | 2 | 4))?;
        let element = match descriptor.format {
            0x01 => Element::U8,
            0x02 => Element::U16,
            0x10 => Element::F16,
            0x20 => Element::F32,
            _ => return Err(Status::NotSupported),
        };
        with_current(|context| {
            handle.fill(|| {
                let mut arrays = Vec::new();
                for level in 0..levels.clamp(1, size[0].max(size[1]).ilog2() + 1) {
                    let mut array = Array {
                        address: 0,
                        size: size.map(|side| (side >> level).max(1)),
                        element,
                        channels: channels as usize,
                    };
                    match context.allocate(array.pitch() * array.size[1], Kind::Device) {
                        Ok(address) => array.address = address,
                        Err(status) => return context.free_arrays(&arrays).and(Err(status)),
                    }
                    arrays.push(context.new_handle());
                    context.arrays.insert(arrays[level as usize], array);
                }
                let handle = context.new_handle();
                context.mipmaps.insert(handle, arrays);
                Ok(handle)
            })
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMipmappedArrayGetLevel(
    array: Out<Handle>,
    mipmap: Handle,
    level: u32,
) -> Status {
    call("cuMipmappedArrayGetLevel", || {
        with_owner(mipmap, |context| {
            let levels = context.mipmaps.get(&mipmap).ok_or(Status::InvalidHandle)?;
            array.set(*levels.get(level as usize).ok_or(Status::InvalidValue)?)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMipmappedArrayDestroy(mipmap: Handle) -> Status {
    call("cuMipmappedArrayDestroy", || {
        with_owner(mipmap, |context| {
            context.finish_all()?;
            let levels = context.mipmaps.remove(&mipmap);
            context.free_arrays(&levels.ok_or(Status::InvalidHandle)?)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuTexObjectCreate(
    handle: Out<u64>,
    resource: Option<&ResourceDescriptor>,
    descriptor: Option<&TextureDescriptor>,
    view: Option<&ViewDescriptor>,
) -> Status {
    use Addressing::{Border, Clamp, Mirror, Wrap};
    call("cuTexObjectCreate", || {
        let (resource, descriptor) = resource.zip(descriptor).ok_or(Status::InvalidValue)?;
        let flags = descriptor.flags & !TextureDescriptor::DISABLE_TRILINEAR_OPTIMIZATION;
        supported(resource.kind == ResourceDescriptor::MIPMAPPED_ARRAY && view.is_none())?;
        // cuda.h asks for this flag with a mipmapped array.
        require(flags & TextureDescriptor::NORMALIZED_COORDINATES != 0 && resource.flags == 0)?;
        supported(flags == TextureDescriptor::NORMALIZED_COORDINATES)?;
        require(descriptor.address_modes.iter().all(|&mode| mode < 4))?;
        require(descriptor.filter < 2 && descriptor.mipmap_filter < 2)?;
        with_current(|context| {
            let levels = context.mipmaps.get(&resource.array);
            let levels = levels.ok_or(Status::InvalidValue)?.iter();
            let texture = Texture {
                levels: levels.map(|level| context.arrays[level]).collect(),
                addressing: [0, 1].map(|axis| {
                    [Wrap, Clamp, Mirror, Border][descriptor.address_modes[axis] as usize]
                }),
                border: descriptor.border,
                is_linear: descriptor.filter == 1,
                blends_levels: descriptor.mipmap_filter == 1,
                max_anisotropy: descriptor.max_anisotropy.clamp(1, 16),
                level_bias: descriptor.level_bias,
                level_range: descriptor.level_range,
                has_been_noted: false,
            };
            handle.fill(|| {
                let handle = context.new_handle();
                context.textures.insert(handle, texture);
                Ok(handle)
            })
        })
    })
}

/// It does not wait, so a queued kernel that fetches from the texture faults.
#[unsafe(no_mangle)]
pub extern "C" fn cuTexObjectDestroy(texture: u64) -> Status {
    call("cuTexObjectDestroy", || {
        with_current(|context| require(context.textures.remove(&texture).is_some()))
    })
}
