//! A texture with its levels, as DDS and KTX2 files hold it.

use crate::{Alpha, Color, Pixels, Result, check_size, named_enum, require};

named_enum! {
    /// What the slices of a `TextureData` are.
    TextureKind as "texture kind" {
        /// One row.
        D1 = "1d",
        /// One picture.
        D2 = "2d",
        /// Layers, as many at every level.
        Array = "array",
        /// A volume, whose depth halves with its width and height.
        D3 = "3d",
        /// Six square faces, in the order +X, -X, +Y, -Y, +Z, -Z.
        Cube = "cube",
    }
}

/// The pixels of a texture and of its smaller levels.
///
/// Each level is one [`Pixels`], with its slices stacked from the top down.
#[derive(Clone, Debug, PartialEq)]
pub struct PixelLevels {
    pub kind: TextureKind,
    /// At level 0.
    pub slices: u32,
    /// Never empty, and alike in all but size.
    pub levels: Vec<Pixels>,
}

impl PixelLevels {
    /// Takes over `levels`, the largest first, which has `slices` layers, depth slices or faces.
    ///
    /// Each side halves from one level to the next, rounding down to at least 1, and the chain may
    /// stop early. Every level takes the [`Color`] and [`Alpha`] of the first.
    pub fn new(kind: TextureKind, slices: u32, levels: Vec<Pixels>) -> Result<Self> {
        require!(!levels.is_empty(), "a texture needs at least one level");
        let base = levels[0].shape;
        let [width, rows] = base.size;
        require!(
            rows.is_multiple_of(slices),
            "{rows} rows do not divide into {slices} slices"
        );
        let layout = Layout::new(kind, [width, rows / slices], slices)?;
        layout.check_level_count(levels.len())?;
        for (level, image) in levels.iter().enumerate() {
            let [width, rows] = layout.level(level).stacked_size();
            require!(
                image.shape.size == [width, rows],
                "level {level} must be {width}x{rows}, not {}x{}",
                image.width(),
                image.height()
            );
            require!(
                (image.channels(), image.component_type()) == (base.channels, base.component()),
                "level {level} has {} channels of {}, and level 0 has {} of {}",
                image.channels(),
                image.component_type(),
                base.channels,
                base.component()
            );
        }
        let texture = Self {
            kind,
            slices,
            levels,
        };
        Ok(texture.with_color(base.color).with_alpha(base.alpha))
    }

    /// Says how the stored colours relate to light. No pixel changes.
    #[must_use]
    pub fn with_color(mut self, color: Color) -> Self {
        for level in &mut self.levels {
            level.shape.color = color;
        }
        self
    }

    /// Says what the alpha channel means. No pixel changes.
    #[must_use]
    pub fn with_alpha(mut self, alpha: Alpha) -> Self {
        for level in &mut self.levels {
            level.shape.alpha = alpha;
        }
        self
    }

    pub fn layout(&self) -> Layout {
        let [width, rows] = self.levels[0].shape.size;
        Layout {
            kind: self.kind,
            size: [width, rows / self.slices],
            slices: self.slices,
        }
    }
}

/// The extent of one level. Valid by construction: its stacked size is within an image's limits.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub kind: TextureKind,
    /// Of one slice.
    pub size: [u32; 2],
    pub slices: u32,
}

impl Layout {
    pub fn new(kind: TextureKind, size: [u32; 2], slices: u32) -> Result<Self> {
        let [width, height] = size;
        check_size(size)?;
        let (fits, rule) = match kind {
            TextureKind::D1 => (slices == 1 && height == 1, "one slice of one row"),
            TextureKind::D2 => (slices == 1, "one slice"),
            TextureKind::Array | TextureKind::D3 => (slices > 0, "at least one slice"),
            TextureKind::Cube => (slices == 6 && width == height, "six square faces"),
        };
        require!(
            fits,
            "a texture of kind {kind} has {rule}, not {slices} of {width}x{height}"
        );
        check_size([width, height.saturating_mul(slices)])
            .map_err(|error| error.within(format_args!("with its {slices} slices stacked")))?;
        Ok(Self { kind, size, slices })
    }

    pub fn flat(size: [u32; 2]) -> Self {
        Self {
            kind: TextureKind::D2,
            size,
            slices: 1,
        }
    }

    pub fn is_flat(self) -> bool {
        matches!(self.kind, TextureKind::D1 | TextureKind::D2)
    }

    /// The layout after `level` halvings, which must be fewer than [`Layout::most_levels`].
    pub fn level(self, level: usize) -> Self {
        let halved = |side: u32| (side >> level).max(1);
        Self {
            kind: self.kind,
            size: self.size.map(halved),
            slices: match self.kind {
                TextureKind::D3 => halved(self.slices),
                _ => self.slices,
            },
        }
    }

    pub fn stacked_size(self) -> [u32; 2] {
        [self.size[0], self.size[1] * self.slices]
    }

    /// The length of the chain that ends in one texel.
    pub fn most_levels(self) -> usize {
        let depth = match self.kind {
            TextureKind::D3 => self.slices,
            _ => 1,
        };
        self.size[0].max(self.size[1]).max(depth).ilog2() as usize + 1
    }

    pub fn check_level_count(self, count: usize) -> Result<()> {
        let most = self.most_levels();
        require!(
            count <= most,
            "a texture of this size has at most {most} levels, not {count}"
        );
        Ok(())
    }
}
