//! Warps whose matrix stays on a GPU, so that the host plans them without its numbers.

use glam::DMat3;
use texwarp_core::requests::{Session, WarpPlan, WarpSpec, array};
use texwarp_core::{NumberType, Result, Shape, Strided, Transform, Wrap, require};
use texwarp_kernels::launch::filter::{DeviceMatrix, Draws};

use super::{Warp, copying};
use crate::data::ArrayView;

impl Warp {
    /// Takes the matrix's numbers from a GPU, for a binding, which keeps them alive by other means. The source is
    /// an array. Since the host never sees them, a matrix that it would refuse gives the border colour.
    #[doc(hidden)]
    pub fn with_device_matrix(self, matrix: ArrayView<'static>) -> Result<Self> {
        let matrix = matrix.operand("the matrix")?;
        let (count, number) = (matrix.numbers(), matrix.number);
        require!(
            matrix.channels == 1 && (count == 6 || count == 9),
            "a matrix has 6 or 9 numbers, not {count}"
        );
        require!(
            number.is_float(),
            "a matrix on a GPU holds floats, not {number}"
        );
        Ok(Self {
            device_matrix: Some(matrix),
            ..self
        })
    }

    /// The same warp, with its matrix's numbers fetched from the GPU.
    pub(super) fn with_downloaded(
        &self,
        matrix: Strided,
        session: &mut dyn Session,
    ) -> Result<Self> {
        // SAFETY: the engine gives the matrix to its GPU alone, and a download writes all of its buffer.
        let numbers: Vec<f64> = unsafe {
            let rows = session.pack(matrix, NumberType::F64)?;
            bytemuck::pod_collect_to_vec(session.download_rows(vec![rows])?[0].bytes())
        };
        let kind = Transform::from_rows(&numbers)?.kind;
        Ok(Self {
            transform: Transform {
                kind,
                ..self.transform
            },
            device_matrix: None,
            ..self.clone()
        })
    }
}

/// Any level may be read, and any of the source.
pub fn plan(spec: WarpSpec, matrix: &Strided, source: &Shape, size: [u32; 2]) -> Result<WarpPlan> {
    let sampler = spec.sampler;
    let on_device = DeviceMatrix {
        numbers: array(matrix),
        width: matrix.size[0],
        count: matrix.numbers() as u32,
        conventions: spec.transform.conventions(),
        source_size: source.size,
        output_size: size,
        wrap: sampler.outside.wrap.map(Wrap::for_kernels),
        is_wrap_open: spec.is_wrap_open,
        draws: if copying(sampler).is_some() && !spec.is_differentiated {
            Draws::Others
        } else {
            Draws::Any
        },
    };
    Ok(WarpPlan {
        spec,
        output: source.resized(size)?,
        first_row: 0,
        to_source: DMat3::IDENTITY,
        on_device: Some(on_device),
        sampler,
        top_level: sampler.top_level(f64::INFINITY),
    })
}

/// Only the GPU knows whether a matrix of its own asks for a copy, so it is given this plan too.
pub fn plan_of_copy(plan: &WarpPlan) -> Option<WarpPlan> {
    Some(WarpPlan {
        on_device: Some(DeviceMatrix {
            draws: Draws::Copies,
            ..plan.on_device?
        }),
        sampler: copying(plan.sampler)?,
        top_level: 0,
        ..*plan
    })
}
