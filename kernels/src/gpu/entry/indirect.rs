//! The filters, for compressed and virtual textures.

use crate::filter::state::{INDIRECT, Route};
use crate::filter::warp::TileTransform;
use crate::gpu::indirect::filter;
use crate::launch::Batch;
use crate::launch::filter::IndirectJob;

super::kernels! { batch: Batch<IndirectJob, TileTransform>;
    indirect_nearest = filter::<{ Route::Nearest as u8 + INDIRECT }>(&batch);
    indirect_bilinear = filter::<{ Route::Bilinear as u8 + INDIRECT }>(&batch);
    indirect_trilinear = filter::<{ Route::Trilinear as u8 + INDIRECT }>(&batch);
    indirect_aniso = filter::<{ Route::Aniso as u8 + INDIRECT }>(&batch);
    indirect_ewa = filter::<{ Route::Ewa as u8 + INDIRECT }>(&batch);
    indirect_general = filter::<{ Route::General as u8 + INDIRECT }>(&batch);
}
