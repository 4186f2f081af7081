//! What the boxes of a HEIF say that libheif does not tell.

use std::ops::Range;

use crate::boxes::boxes;
use crate::fate::{Fate, Losses};

fn fate(property: &[u8; 4]) -> Fate {
    match property {
        b"ispe" | b"irot" | b"imir" | b"clap" | b"colr" | b"pixi" | b"pasp" | b"auxC" => {
            Fate::Settled
        }
        // How the picture is coded.
        b"av1C" | b"hvcC" | b"avcC" | b"vvcC" | b"jpgC" | b"j2kH" | b"uncC" | b"cmpd" | b"a1op"
        | b"a1lx" | b"lsel" => Fate::Settled,
        b"clli" | b"mdcv" | b"cclv" | b"amve" => Fate::Dropped("mastering display or light level"),
        b"iscl" => Fate::Dropped("scaling for display"),
        _ => Fate::Unread,
    }
}

#[derive(Default)]
pub struct Properties {
    pub has_primary: bool,
    pub is_sequence: bool,
    pub is_monochrome: bool,
    /// A pixel's width over its height, in the upright picture.
    pub aspect: Option<f64>,
}

/// An item's number, and where the numbers of its properties lie, with the bytes of each.
type Associations = (usize, Range<usize>, usize);

fn number(file: &[u8], at: usize, bytes: usize) -> Option<usize> {
    let digits = file.get(at..at + bytes)?.iter();
    Some(digits.fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

fn find(file: &[u8], within: Range<usize>, wanted: &[u8; 4]) -> Option<Range<usize>> {
    boxes(file, within).find_map(|(kind, contents)| (&kind == wanted).then_some(contents))
}

fn associations(file: &[u8], table: Range<usize>) -> Option<Vec<Associations>> {
    let item_bytes = if number(file, table.start, 1)? == 0 {
        2
    } else {
        4
    };
    let (index_bytes, mut at) = (1 + number(file, table.start + 3, 1)? % 2, table.start + 8);
    let entries = (0..number(file, table.start + 4, 4)?).map(|_| {
        let (item, start) = (number(file, at, item_bytes)?, at + item_bytes + 1);
        at = start + index_bytes * number(file, start - 1, 1)?;
        (at <= table.end).then_some((item, start..at, index_bytes))
    });
    entries.collect()
}

impl Properties {
    /// It also moves each item's size before its other properties. The format allows any order, but
    /// libheif gives the wrong size for a picture that is turned first.
    pub fn read(file: &mut [u8], losses: &mut Losses) -> Self {
        let mut found = Self {
            is_sequence: find(file, 0..file.len(), b"moov").is_some(),
            ..Self::default()
        };
        found.read_items(file, losses);
        found
    }

    fn read_items(&mut self, file: &mut [u8], losses: &mut Losses) -> Option<()> {
        // A full box begins with a version and flags.
        let meta = find(file, 0..file.len(), b"meta").map(|meta| meta.start + 4..meta.end)?;
        let primary = find(file, meta.clone(), b"pitm")?;
        let primary = number(
            file,
            primary.start + 4,
            primary.len().checked_sub(4)?.min(4),
        )?;
        self.has_primary = true;
        if let Some(list) = find(file, meta.clone(), b"iinf") {
            losses.drops_if(
                file[list].windows(4).any(|kind| kind == b"tmap"),
                "gain map",
            );
        }
        let all = find(file, meta, b"iprp")?;
        let properties: Vec<_> = boxes(file, find(file, all.clone(), b"ipco")?).collect();
        let property = |index: &[u8]| {
            // The highest bit says whether it is essential, and 0 stands for none.
            let index = number(index, 0, index.len())? & ((1 << (8 * index.len() - 1)) - 1);
            properties.get(index.checked_sub(1)?)
        };
        for (_, kind) in properties.iter().filter(|(kind, _)| kind == b"auxC") {
            let name = &file[kind.clone()];
            let is_alpha = name.windows(5).any(|word| word == b"alpha")
                || name.windows(8).any(|word| word == b"auxid:1\0");
            losses.drops_if(!is_alpha, "depth map, gain map or matte");
        }
        for (item, indices, bytes) in associations(file, find(file, all, b"ipma")?)? {
            let mut sorted: Vec<_> = file[indices.clone()].chunks(bytes).map(Vec::from).collect();
            sorted.sort_by_key(|index| property(index).is_none_or(|(kind, _)| kind != b"ispe"));
            file[indices].copy_from_slice(&sorted.concat());
            if item == primary {
                let own = sorted.iter().filter_map(|index| property(index));
                self.describe(
                    own.map(|(kind, contents)| (kind, &file[contents.clone()])),
                    losses,
                );
            }
        }
        Some(())
    }

    fn describe<'a>(
        &mut self,
        properties: impl Iterator<Item = (&'a [u8; 4], &'a [u8])>,
        losses: &mut Losses,
    ) {
        let mut is_turned = false;
        for (kind, contents) in properties {
            losses.record(fate(kind), format_args!("property {}", kind.escape_ascii()));
            match (kind, contents) {
                (b"pixi", [_, _, _, _, channels, ..]) => self.is_monochrome |= *channels == 1,
                (b"av1C", [_, _, flags, ..]) => self.is_monochrome |= flags & 0x10 != 0,
                (b"hvcC", _) => {
                    self.is_monochrome |= contents.get(16).is_some_and(|chroma| chroma % 4 == 0)
                }
                (b"irot", [quarters, ..]) => is_turned = quarters % 2 == 1,
                (b"pasp", _) => {
                    let [width, height] =
                        [0, 4].map(|at| number(contents, at, 4).unwrap_or(0) as f64);
                    self.aspect = Some(width / height);
                }
                _ => {}
            }
        }
        self.aspect = self
            .aspect
            .map(|aspect| if is_turned { 1.0 / aspect } else { aspect });
    }
}
