//! `tex`. Observers see each texel as a load through the read-only cache.

use super::warp::Turn;
use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, WARP, each, select};
use crate::program::Fetch;
use crate::texture::{Detail, Tap};

impl Turn<'_, '_> {
    pub fn fetch(&mut self, fetch: &Fetch) -> Step {
        let (handles, mut remaining) = (self.warp.registers.all(fetch.texture), self.site.lanes);
        while let Some(leader) = each(remaining).next() {
            let lanes = select(remaining, |lane| handles[lane] == handles[leader]);
            self.fetch_from(handles[leader], fetch, lanes)?;
            remaining &= !lanes;
        }
        Ok(())
    }

    fn fetch_from(&mut self, handle: u64, fetch: &Fetch, lanes: Mask) -> Step {
        let Some(texture) = self.machine.textures.get_mut(&handle) else {
            let message = format!("{handle:#x} is no live texture object");
            return Err(Fault::new(Status::IllegalAddress, lanes, message));
        };
        let (mut taps, mut undefined): ([Vec<Tap>; WARP], _) = (Default::default(), None);
        for lane in each(lanes) {
            let number = |index: usize| {
                f32::from_bits(self.warp.registers.get(fetch.arguments[index], lane) as u32)
            };
            let detail = match fetch.arguments.len() {
                2 => Detail::Base,
                3 => Detail::Level(number(2)),
                _ => Detail::Gradients([[2, 3], [4, 5]].map(|step| step.map(number))),
            };
            undefined = (texture.taps([0, 1].map(number), detail, &mut taps[lane])).or(undefined);
        }
        if let Some(what) = undefined.filter(|_| !texture.has_been_noted) {
            texture.has_been_noted = true;
            crate::driver::note(format!(
                "kernel `{}`: the CUDA programming guide does not define {what}, so this result is not the hardware's",
                self.machine.launch.kernel.name
            ));
        }

        let (array, border) = (texture.levels[0], texture.border);
        let mut sums = [[0.0f32; 4]; WARP];
        for index in 0..taps.iter().map(Vec::len).max().unwrap_or(0) {
            let address = |lane: usize| taps[lane].get(index).and_then(|tap| tap.0);
            let readers = select(lanes, |lane| address(lane).is_some());
            let addresses = std::array::from_fn(|lane| address(lane).unwrap_or(0));
            let texels = self.read_only(&addresses, array.texel_bytes(), readers)?;
            for lane in each(select(lanes, |lane| index < taps[lane].len())) {
                let (address, weight) = taps[lane][index];
                for channel in 0..array.channels {
                    let bytes = &texels[lane][channel * array.element.bytes()..];
                    sums[lane][channel] +=
                        weight * address.map_or(border[channel], |_| array.element.read(bytes));
                }
            }
        }
        for (channel, &register) in fetch.results.iter().enumerate() {
            let bits = sums.map(|sum| sum[channel].to_bits());
            self.warp.registers.blend(register, 0, &bits, lanes);
        }
        Ok(())
    }
}
