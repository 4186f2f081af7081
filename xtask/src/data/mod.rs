//! `cargo xtask data`: the sample pictures.
//!
//! They use only arithmetic that IEEE 754 rounds exactly, so every machine draws the same pixels.

mod leaves;
mod maths;
mod patterns;
mod picture;
mod surfaces;
mod tiles;

use std::path::Path;

use anyhow::Result;

use self::picture::Picture;
use crate::files;

type Draw = fn() -> Picture;

const PICTURES: [(&str, Draw); 8] = [
    ("checker.png", patterns::checker),
    ("leaves.png", leaves::leaves),
    ("light-map.png", surfaces::light_map),
    ("sky.png", surfaces::sky),
    ("stud-normals.png", surfaces::stud_normals),
    ("studs.png", surfaces::studs),
    ("tiles.png", tiles::tiles),
    ("zone-plate.png", patterns::zone_plate),
];

pub fn generate(folder: &Path) -> Result<()> {
    for (name, draw) in PICTURES {
        let png = draw().to_png()?;
        files::write(&folder.join(name), &png)?;
        println!("data/{name}: {} bytes", png.len());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Cursor;

    #[test]
    fn the_committed_pictures_are_the_generated_ones() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../data");
        for (name, draw) in PICTURES {
            let png = Cursor::new(files::read(&folder.join(name)).unwrap());
            let mut reader = png::Decoder::new(png).read_info().unwrap();
            let mut samples = vec![0; reader.output_buffer_size().unwrap()];
            reader.next_frame(&mut samples).unwrap();
            assert!(samples == draw().samples, "{name}: run `cargo xtask data`");
        }
    }
}
