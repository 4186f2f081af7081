//! The filters that are long or seldom used, compiled once for all formats and patterns.

use crate::filter::format::ANY_FORMAT;
use crate::filter::state::Route;
use crate::gpu::filtering::{Filterings, Serves, direct};

super::kernels! { batch: Filterings;
    all_ewa_any = direct::<ANY_FORMAT, { Route::Ewa as u8 }>(&batch, Serves::All);
    all_rip_any = direct::<ANY_FORMAT, { Route::Rip as u8 }>(&batch, Serves::All);
    all_sat_any = direct::<ANY_FORMAT, { Route::Sat as u8 }>(&batch, Serves::All);
    all_general_any = direct::<ANY_FORMAT, { Route::General as u8 }>(&batch, Serves::All);
}
