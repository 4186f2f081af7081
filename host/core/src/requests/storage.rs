//! Textures whose texels do not lie in plain rows.

use std::sync::Arc;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::storage::Indirection;

use super::paging::Pager;
use crate::{BlockCoding, Layout};

/// What the rows of a texture's levels hold. Their shapes are always those of the texels.
#[derive(Clone, Default)]
pub enum Storage<'a> {
    #[default]
    Texels,
    /// Of a coding that has a packing, with the layout of the texture, whose slices each have whole blocks.
    Blocks(BlockCoding, Layout),
    /// Their parts of the page table.
    Pages(Arc<Pager<'a>>),
}

impl<'a> Storage<'a> {
    pub fn is_indirect(&self) -> bool {
        !matches!(self, Self::Texels)
    }

    pub fn for_kernels(&self) -> Option<Indirection> {
        let packing = match self {
            Self::Texels => return None,
            Self::Pages(pager) => return Some(pager.for_kernels()),
            Self::Blocks(coding, _) => coding.packing()?,
        };
        Some(Indirection {
            cache: Surface::default(),
            table: 0,
            page_shift: 0,
            packing,
        })
    }
}
