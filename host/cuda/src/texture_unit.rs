//! A pyramid in the texture unit's own layout, through the driver's calls: cust has no mipmapped arrays.

use std::{mem, ptr};

use cust::sys::{self, CUarray_format, CUfilter_mode, CUmemorytype};
use glam::{DMat3, DVec2};
use texwarp_core::requests::{Session, UnitTexture};
use texwarp_core::{ComponentType, Error, PixelView, Pixels, Result, Shape};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::texture_unit::{UNIT_TILE_SIDE, UnitFilter, UnitJob};

use crate::driver::Checked;
use crate::session::{Cuda, CudaSession};

/// The most that the unit takes, and our own default.
const MAX_ANISOTROPY: u32 = 16;

pub struct MipmappedTexture<'a> {
    cuda: &'a Cuda,
    shape: Shape,
    array: sys::CUmipmappedArray,
    /// Without anisotropy, and with it.
    objects: Vec<sys::CUtexObject>,
}

impl<'a> MipmappedTexture<'a> {
    pub fn new(cuda: &'a Cuda, levels: &[PixelView]) -> Result<Self> {
        let (shape, _current) = (levels[0].shape, cuda.device.enter()?);
        let descriptor = sys::CUDA_ARRAY3D_DESCRIPTOR {
            Width: shape.size[0] as usize,
            Height: shape.size[1] as usize,
            Depth: 0,
            Format: format_of(shape.component())?,
            NumChannels: shape.channels as u32,
            Flags: 0,
        };
        let mut array = ptr::null_mut();
        // SAFETY: the driver reads the descriptor, and writes one handle.
        unsafe { sys::cuMipmappedArrayCreate(&mut array, &descriptor, levels.len() as u32) }
            .or_cannot("make a mipmapped array")?;
        let mut texture = Self {
            cuda,
            shape,
            array,
            objects: Vec::new(),
        };
        (0..)
            .zip(levels)
            .try_for_each(|(number, level)| texture.fill(number, level))?;
        // A copy from pageable memory may return early, and our streams do not wait for the default one.
        // SAFETY: the context is current.
        unsafe { sys::cuCtxSynchronize() }.or_cannot("fill a mipmapped array")?;
        for anisotropy in [1, MAX_ANISOTROPY] {
            texture
                .objects
                .push(texture.object(anisotropy, levels.len())?);
        }
        Ok(texture)
    }

    fn fill(&self, number: u32, level: &PixelView) -> Result<()> {
        let mut array = ptr::null_mut();
        // SAFETY: the mipmapped array is alive, and the driver writes one handle.
        unsafe { sys::cuMipmappedArrayGetLevel(&mut array, self.array, number) }
            .or_cannot("find a level of a mipmapped array")?;
        let copy = sys::CUDA_MEMCPY2D {
            srcXInBytes: 0,
            srcY: 0,
            srcMemoryType: CUmemorytype::CU_MEMORYTYPE_HOST,
            srcHost: level.bytes.as_ptr().cast(),
            srcDevice: 0,
            srcArray: ptr::null_mut(),
            srcPitch: level.pitch as usize,
            dstXInBytes: 0,
            dstY: 0,
            dstMemoryType: CUmemorytype::CU_MEMORYTYPE_ARRAY,
            dstHost: ptr::null_mut(),
            dstDevice: 0,
            dstArray: array,
            dstPitch: 0,
            WidthInBytes: level.shape.row_bytes(),
            Height: level.height() as usize,
        };
        // SAFETY: the view has these rows, and the driver checks them against the array.
        unsafe { sys::cuMemcpy2D_v2(&copy) }.or_cannot("fill a mipmapped array")
    }

    fn object(&self, max_anisotropy: u32, levels: usize) -> Result<sys::CUtexObject> {
        // SAFETY: it holds numbers, handles, and an enum of which 0 is a variant.
        let mut resource: sys::CUDA_RESOURCE_DESC = unsafe { mem::zeroed() };
        resource.resType = sys::CUresourcetype::CU_RESOURCE_TYPE_MIPMAPPED_ARRAY;
        resource.res.mipmap.hMipmappedArray = self.array;
        let sampler = sys::CUDA_TEXTURE_DESC {
            addressMode: [sys::CUaddress_mode::CU_TR_ADDRESS_MODE_WRAP; 3],
            filterMode: CUfilter_mode::CU_TR_FILTER_MODE_LINEAR,
            // The optimisation would read one level where our trilinear reads two.
            flags: sys::CU_TRSF_NORMALIZED_COORDINATES
                | sys::CU_TRSF_DISABLE_TRILINEAR_OPTIMIZATION,
            maxAnisotropy: max_anisotropy,
            mipmapFilterMode: CUfilter_mode::CU_TR_FILTER_MODE_LINEAR,
            mipmapLevelBias: 0.0,
            minMipmapLevelClamp: 0.0,
            maxMipmapLevelClamp: (levels - 1) as f32,
            borderColor: [0.0; 4],
            reserved: [0; 12],
        };
        let mut object = 0;
        // SAFETY: the driver reads both descriptors, and writes one handle.
        unsafe { sys::cuTexObjectCreate(&mut object, &resource, &sampler, ptr::null()) }
            .or_cannot("make a texture object")?;
        Ok(object)
    }
}

impl UnitTexture for MipmappedTexture<'_> {
    fn warp(&self, filter: UnitFilter, to_source: DMat3) -> Result<Pixels> {
        let (mut session, size) = (CudaSession::open(self.cuda)?, self.shape.size);
        let outputs = session.allocate(&[self.shape])?;
        let texels = DVec2::from(size.map(f64::from));
        let to_texture = DMat3::from_scale(texels.recip()) * to_source;
        let job = UnitJob {
            output: outputs[0].surface,
            texture: self.objects[usize::from(filter == UnitFilter::Aniso)],
            to_texture: to_texture.transpose().as_mat3().to_cols_array_2d(),
            texels: texels.as_vec2().to_array(),
            size,
            format: self.shape.format(),
        };
        let tiles = size.map(|side| side.div_ceil(UNIT_TILE_SIDE));
        // SAFETY: the output has the job's size, and it and the texture outlive the session.
        unsafe { session.launch(kernels::texture_unit(filter), [(job, tiles)]) }?;
        Ok(session.download(outputs)?.remove(0))
    }
}

impl Drop for MipmappedTexture<'_> {
    fn drop(&mut self) {
        let _current = self.cuda.device.enter();
        // SAFETY: the handles are this value's alone, and each of its sessions has waited for its work.
        unsafe {
            for &object in &self.objects {
                sys::cuTexObjectDestroy(object);
            }
            sys::cuMipmappedArrayDestroy(self.array);
        }
    }
}

fn format_of(component: ComponentType) -> Result<CUarray_format> {
    match component {
        ComponentType::U8 => Ok(CUarray_format::CU_AD_FORMAT_UNSIGNED_INT8),
        ComponentType::U16 => Ok(CUarray_format::CU_AD_FORMAT_UNSIGNED_INT16),
        ComponentType::F16 => Ok(CUarray_format::CU_AD_FORMAT_HALF),
        ComponentType::F32 => Ok(CUarray_format::CU_AD_FORMAT_FLOAT),
        other => Err(Error::invalid(format_args!(
            "the texture unit filters no {other}"
        ))),
    }
}
