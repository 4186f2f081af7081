//! The usual filters, for warps.

use crate::filter::format::{ANY_FORMAT, VERBATIM_RGBA8};
use crate::filter::state::Route;
use crate::gpu::filtering::{Filterings, Serves, direct};

super::kernels! { batch: Filterings, registers = 64;
    warp_nearest_any = direct::<ANY_FORMAT, { Route::Nearest as u8 }>(&batch, Serves::Warps);
    warp_nearest_r8 = direct::<1, { Route::Nearest as u8 }>(&batch, Serves::Warps);
    warp_nearest_rgb8 = direct::<3, { Route::Nearest as u8 }>(&batch, Serves::Warps);
    warp_nearest_rgba8 = direct::<4, { Route::Nearest as u8 }>(&batch, Serves::Warps);
    warp_bilinear_any = direct::<ANY_FORMAT, { Route::Bilinear as u8 }>(&batch, Serves::Warps);
    warp_bilinear_r8 = direct::<1, { Route::Bilinear as u8 }>(&batch, Serves::Warps);
    warp_bilinear_rgb8 = direct::<3, { Route::Bilinear as u8 }>(&batch, Serves::Warps);
    warp_bilinear_rgba8 = direct::<4, { Route::Bilinear as u8 }>(&batch, Serves::Warps);
    warp_bilinear_verbatim = direct::<VERBATIM_RGBA8, { Route::Bilinear as u8 }>(&batch, Serves::Warps);
    warp_trilinear_any = direct::<ANY_FORMAT, { Route::Trilinear as u8 }>(&batch, Serves::Warps);
    warp_trilinear_r8 = direct::<1, { Route::Trilinear as u8 }>(&batch, Serves::Warps);
    warp_trilinear_rgb8 = direct::<3, { Route::Trilinear as u8 }>(&batch, Serves::Warps);
    warp_trilinear_rgba8 = direct::<4, { Route::Trilinear as u8 }>(&batch, Serves::Warps);
    warp_aniso_any = direct::<ANY_FORMAT, { Route::Aniso as u8 }>(&batch, Serves::Warps);
    warp_aniso_r8 = direct::<1, { Route::Aniso as u8 }>(&batch, Serves::Warps);
    warp_aniso_rgb8 = direct::<3, { Route::Aniso as u8 }>(&batch, Serves::Warps);
    warp_aniso_rgba8 = direct::<4, { Route::Aniso as u8 }>(&batch, Serves::Warps);
}

super::kernels! { batch: Filterings;
    warp_ewa_r8 = direct::<1, { Route::Ewa as u8 }>(&batch, Serves::Warps);
    warp_ewa_rgb8 = direct::<3, { Route::Ewa as u8 }>(&batch, Serves::Warps);
    warp_ewa_rgba8 = direct::<4, { Route::Ewa as u8 }>(&batch, Serves::Warps);
}
