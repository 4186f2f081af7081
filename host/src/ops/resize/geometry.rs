//! The size of a resize's result, and where in the source its pixels lie.

use texwarp_core::requests::{Axis, CropRounding, Target};
use texwarp_core::{Result, Shrunk, check_size, require};

use super::Resize;

impl Resize {
    /// How often a decoder may halve a source first. The filter is left enough of the shrinking to
    /// remove what the decoder's plain means would alias.
    #[cfg(feature = "jobs")]
    pub(crate) fn spare_halvings(&self, source: [u32; 2]) -> u32 {
        const LEAST_SHRINK: f64 = 1.8;
        let is_smooth =
            self.window().radius() >= 1.0 && self.nodata.is_none() && self.matching.is_none();
        let spare = |axis: Axis| (axis.step() / LEAST_SHRINK).log2() as u32;
        self.axes(source)
            .ok()
            .filter(|_| is_smooth)
            .map_or(0, |[x, y]| spare(x).min(spare(y)))
    }

    #[cfg(feature = "jobs")]
    pub(crate) fn of_shrunk(&self, shrunk: Option<Shrunk>) -> Self {
        Self {
            shrunk,
            ..self.clone()
        }
    }

    /// The axes of what a frame shows of the resized picture, and the padding before that.
    pub(super) fn shown_axes(&self, source: [u32; 2]) -> Result<([Axis; 2], [u32; 2])> {
        let (mut axes, mut margins) = (self.axes_of_shrunk(source)?, [0; 2]);
        let Some(frame) = self.frame else {
            return Ok((axes, margins));
        };
        check_size(frame)?;
        for ((axis, margin), side) in axes.iter_mut().zip(&mut margins).zip(frame) {
            let (excess, is_even) = (
                axis.outputs.abs_diff(side),
                self.rounding == CropRounding::Even,
            );
            match axis.outputs > side {
                true => {
                    (axis.first_output, axis.outputs) =
                        ((excess + u32::from(is_even && excess % 4 == 3)) / 2, side)
                }
                false => *margin = (excess + u32::from(!is_even)) / 2,
            }
        }
        Ok((axes, margins))
    }

    /// The result's size, if no source changes it.
    #[cfg(feature = "jobs")]
    pub(crate) fn fixed_size(&self) -> Option<[u32; 2]> {
        match self.target {
            Target::Exact(size) | Target::Fill(size) if !self.shrink_only => {
                self.frame.or(Some(size))
            }
            _ => self.frame,
        }
    }

    fn axes_of_shrunk(&self, source: [u32; 2]) -> Result<[Axis; 2]> {
        let Some(Shrunk {
            whole_size,
            by,
            reversed,
        }) = self.shrunk
        else {
            return self.axes(source);
        };
        let whole = self.axes(whole_size)?;
        Ok([0, 1].map(|i| {
            let missing = if reversed[i] {
                source[i] * by - whole_size[i]
            } else {
                0
            };
            Axis {
                sources: source[i],
                all_sources: source[i],
                origin: (whole[i].origin + f64::from(missing)) / f64::from(by),
                extent: whole[i].extent / f64::from(by),
                ..whole[i]
            }
        }))
    }

    /// The corner and the size of what is resized.
    fn region(&self, [width, height]: [u32; 2]) -> Result<[[f64; 2]; 2]> {
        let whole = [0.0, 0.0, width.into(), height.into()];
        let [left, top, right, bottom] = self.crop.unwrap_or(whole);
        require!(
            left < right && top < bottom,
            "the crop {left},{top},{right},{bottom} is empty: give left, top, right and bottom"
        );
        require!(
            self.is_unbounded || (left.min(top) >= 0.0 && right <= whole[2] && bottom <= whole[3]),
            "the crop {left},{top},{right},{bottom} is not within the {width}x{height} image"
        );
        Ok([[left, top], [right - left, bottom - top]])
    }

    fn axes(&self, source: [u32; 2]) -> Result<[Axis; 2]> {
        let [corner, sides] = self.region(source)?;
        let scaled = |factor: f64| sides.map(|side| (side * factor).round().max(1.0) as u32);
        let ratios = |size: [u32; 2]| [0, 1].map(|i| f64::from(size[i]) / sides[i]);
        let size = match self.target {
            Target::Exact(size) | Target::Fill(size) => size,
            Target::Fit(bounds) => {
                check_size(bounds.map(|side| if side == u32::MAX { 1 } else { side }))?;
                scaled(ratios(bounds)[0].min(ratios(bounds)[1]))
            }
            Target::Scale(factor) => {
                require!(
                    factor > 0.0 && factor.is_finite(),
                    "the scale is a positive number, not {factor}"
                );
                scaled(factor)
            }
            Target::Shortest(least) => {
                let longer = |side: f64| (f64::from(least) * side / sides[0].min(sides[1])) as u32;
                sides.map(|side| longer(side).max(least))
            }
        };
        let size = match self.shrink_only {
            true => [0, 1].map(|i| size[i].min(scaled(1.0)[i])),
            false => size,
        };
        check_size(size)?;
        let mut axes = Axis::pair(source, size, self.window());
        for (i, axis) in axes.iter_mut().enumerate() {
            (axis.origin, axis.extent) = (corner[i], sides[i]);
            (axis.drops_outside, axis.matching) = (self.drops_outside, self.matching);
        }
        if let Target::Fill(_) = self.target {
            let (whole, cropped) = if ratios(size)[0] >= ratios(size)[1] {
                (0, 1)
            } else {
                (1, 0)
            };
            let extent = f64::from(size[cropped]) * axes[whole].extent / f64::from(size[whole]);
            axes[cropped].origin += (axes[cropped].extent - extent) / 2.0;
            axes[cropped].extent = extent;
        }
        for axis in axes.iter_mut().filter(|axis| axis.matching.is_some()) {
            // Pillow takes its box in single precision.
            let [low, high] = [axis.origin, axis.origin + axis.extent].map(|end| end as f32);
            (axis.origin, axis.extent) = (low.into(), (high - low).into());
        }
        Ok(axes)
    }

    /// The source position of the result's corner, and the texels that one of its pixels covers.
    #[cfg(feature = "jobs")]
    pub(crate) fn grid(&self, source: [u32; 2]) -> Result<[[f64; 2]; 2]> {
        let (axes, margins) = self.shown_axes(source)?;
        Ok([
            [0, 1]
                .map(|i| axes[i].position(f64::from(axes[i].first_output) - f64::from(margins[i]))),
            axes.map(|axis| axis.step()),
        ])
    }
}
