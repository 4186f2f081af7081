//! Writes what each operation gives.

use std::path::{Path, is_separator};

use texwarp::{Image, Notice, SumTable};

use crate::Stop;

pub type Saved = texwarp::Result<Vec<Notice>>;

const LEVEL: &str = "{level}";

pub fn image(_source: Image, image: Image, path: &Path) -> Saved {
    image.save(path)
}

pub fn table(_source: Image, table: SumTable, path: &Path) -> Saved {
    table.save(path).map(|()| Vec::new())
}

fn is_folder_or(extensions: &[&str], out: &Path) -> bool {
    out.is_dir()
        || out.to_string_lossy().ends_with(is_separator)
        || out.extension().is_none_or(|extension| {
            extensions
                .iter()
                .any(|name| extension.eq_ignore_ascii_case(name))
        })
}

pub fn check_table_output(out: &Path) -> Result<(), Stop> {
    if is_folder_or(&["npy"], out) {
        return Ok(());
    }
    Err(Stop::WrongCall(format!(
        "{} cannot hold sums: give a .npy file",
        out.display()
    )))
}

/// Levels need a container, a folder for one, or a file each.
pub fn check_levels_output(out: &Path, rip: bool) -> Result<(), Stop> {
    let is_container = is_folder_or(&["dds", "ktx2"], out);
    if out.to_string_lossy().contains(LEVEL) || (is_container && !rip) {
        return Ok(());
    }
    let containers = if rip { "" } else { "a .dds or .ktx2 file, or " };
    Err(Stop::WrongCall(format!(
        "{} cannot hold several levels: give {containers}a pattern with {LEVEL}",
        out.display()
    )))
}

pub fn pyramid(base: Image, smaller: Vec<Image>, path: &Path) -> Saved {
    let levels = std::iter::once(base).chain(smaller);
    if path.to_string_lossy().contains(LEVEL) {
        return each_level(
            levels
                .enumerate()
                .map(|(level, image)| (level.to_string(), image)),
            path,
        );
    }
    texwarp::TextureData::new(texwarp::TextureKind::D2, 1, levels.collect())?.save(path)
}

pub fn rip_map(_source: Image, grid: Vec<Vec<Image>>, pattern: &Path) -> Saved {
    let row = |(down, row): (usize, Vec<Image>)| {
        row.into_iter()
            .enumerate()
            .map(move |(across, image)| (format!("{across}_{down}"), image))
    };
    each_level(grid.into_iter().enumerate().flat_map(row), pattern)
}

fn each_level(levels: impl Iterator<Item = (String, Image)>, pattern: &Path) -> Saved {
    let mut notices = Vec::new();
    for (name, image) in levels {
        notices.extend(image.save(pattern.to_string_lossy().replace(LEVEL, &name))?);
    }
    notices.dedup();
    Ok(notices)
}
