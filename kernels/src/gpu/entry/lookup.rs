//! The usual filters, for maps and points.

use crate::filter::format::ANY_FORMAT;
use crate::filter::state::Route;
use crate::gpu::filtering::{Filterings, Serves, direct};
use crate::gpu::queued;

super::kernels! { batch: Filterings, registers = 64;
    lookup_nearest_any = direct::<ANY_FORMAT, { Route::Nearest as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_bilinear_any = direct::<ANY_FORMAT, { Route::Bilinear as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_bilinear_rgba8 = direct::<4, { Route::Bilinear as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_trilinear_any = direct::<ANY_FORMAT, { Route::Trilinear as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_trilinear_rgba8 = direct::<4, { Route::Trilinear as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_aniso_any = direct::<ANY_FORMAT, { Route::Aniso as u8 }>(&batch, Serves::MapsAndPoints);
    lookup_aniso_rgba8 = direct::<4, { Route::Aniso as u8 }>(&batch, Serves::MapsAndPoints);
    queued_aniso_any = queued::assemble::<ANY_FORMAT>(&batch);
    queued_aniso_rgba8 = queued::assemble::<4>(&batch);
}
