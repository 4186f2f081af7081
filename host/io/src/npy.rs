//! NumPy's .npy files. Errors here do not name the file.
//!
//! The header is three fixed keys. `npyz` parses it as general Python, which would add a parser
//! generator and big integers to every build.

use std::io::{BufReader, Read, Seek};
use std::path::Path;

use texwarp_core::encoding::swap_bytes;
use texwarp_core::{Error, ErrorKind, NumberType, Pixels, Result, Shape};

use crate::atomic;
use crate::codec::{Codec, Opened, RowDecoder, check_channels};
use crate::color::profile::Metadata;
use crate::errors::{cannot, damaged, unsupported};
use crate::file::{File, Source};
use crate::numbers::{bits_of, zeros};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const DATA_ALIGNMENT: usize = 64;
const NATIVE_ORDER: char = if cfg!(target_endian = "big") {
    '>'
} else {
    '<'
};

/// Writes runs of numbers that are in C order and in the machine's byte order.
pub fn write(path: &Path, shape: &[usize], dtype: NumberType, numbers: &[&[u8]]) -> Result<()> {
    let (letter, bytes) = (dtype.letter(), dtype.bytes());
    let given: usize = numbers.iter().map(|run| run.len()).sum();
    assert_eq!(shape.iter().product::<usize>() * bytes, given);
    let order = if bytes == 1 { '|' } else { NATIVE_ORDER };
    let sides: String = shape.iter().map(|side| format!("{side},")).collect();
    let text = format!(
        "{{'descr': '{order}{letter}{bytes}', 'fortran_order': False, 'shape': ({sides})}}"
    );
    // The magic, the version and the length come before the text, and a line break after it.
    let before = MAGIC.len() + 4;
    let length = (before + text.len() + 1).next_multiple_of(DATA_ALIGNMENT) - before;
    let text = format!("{text:0$}\n", length - 1);
    let header = [
        MAGIC,
        &[1, 0],
        &(length as u16).to_le_bytes(),
        text.as_bytes(),
    ]
    .concat();
    atomic::write_parts(path, &[&[&header[..]], numbers].concat())
}

pub fn write_image(path: &Path, image: &Pixels) -> Result<()> {
    let mut shape = vec![image.height() as usize, image.width() as usize];
    shape.extend((image.channels() > 1).then_some(image.channels()));
    write(path, &shape, image.shape.number, &[image.as_bytes()])
}

/// The shape of an array of any real type, and its numbers in C order.
pub fn read_floats(path: &Path) -> Result<(Vec<usize>, Vec<f32>)> {
    let mut array = Array::open(path.into())?;
    let mut bytes = zeros(array.bytes)?;
    array.read_all(&mut bytes[..array.bytes])?;
    let numbers = bytes[..array.bytes].chunks_exact(array.dtype.bytes());
    let floats = numbers.map(|number| array.dtype.value_of(bits_of(number)) as f32);
    Ok((array.shape.clone(), floats.collect()))
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rfold(0, |bits, &byte| (bits << 8) | u64::from(byte))
}

/// Reads a code such as `f4`.
fn number_type(code: &str) -> Option<NumberType> {
    NumberType::of_code(code.chars().next()?, code.get(1..)?.parse().ok()?)
}

/// A file that has been read up to its numbers.
pub struct Array {
    file: BufReader<File>,
    pub shape: Vec<usize>,
    pub dtype: NumberType,
    /// Of all its numbers. The file has so many.
    bytes: usize,
    is_swapped: bool,
    is_fortran: bool,
    /// NumPy can save one array after another in a file.
    has_more: bool,
}

impl Array {
    pub fn open(source: Source) -> Result<Self> {
        let mut file = source.open()?;
        let length_bytes = match take(&mut file, MAGIC.len() + 2)?.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            Some([major, minor]) => {
                let what = format_args!("version {major}.{minor} of the .npy format");
                return Err(unsupported(what, "use 1.0 to 3.0"));
            }
            _ => return Err(damaged("it does not start as a .npy file does")),
        };
        let length = little_endian(&take(&mut file, length_bytes)?) as usize;
        let mut text = String::from_utf8_lossy(&take(&mut file, length)?).replace('"', "'");
        text.retain(|letter| !letter.is_whitespace());

        let lacks = |key| damaged(format_args!("its header has no valid {key}"));
        let after = |key, opening| {
            text.split_once(&format!("'{key}':{opening}"))
                .map(|parts| parts.1)
        };
        let between = |key, opening, closing| Some(after(key, opening)?.split_once(closing)?.0);
        let real = "use bool, integers, or floats of up to 64 bits";
        if after("descr", "[").is_some() {
            return Err(unsupported("an array of records", real));
        }
        let descr = between("descr", "'", '\'').ok_or_else(|| lacks("descr"))?;
        let dtype = number_type(descr.trim_start_matches(['<', '>', '|', '=']))
            .ok_or_else(|| unsupported(format_args!("the NumPy type {descr:?}"), real))?;
        let is_fortran = after("fortran_order", "True").is_some();
        if !is_fortran && after("fortran_order", "False").is_none() {
            return Err(lacks("fortran_order"));
        }
        // Python 2 ends its long integers with L.
        let side = |side: &str| side.trim_end_matches('L').parse().ok();
        let shape: Vec<usize> = between("shape", "(", ')')
            .and_then(|sides| sides.split_terminator(',').map(side).collect())
            .ok_or_else(|| lacks("shape"))?;
        let bytes = (shape.iter().copied()).fold(dtype.bytes(), usize::saturating_mul);
        let found =
            (file.length()?).saturating_sub(file.stream_position().map_err(cannot("read it"))?);
        if found < bytes as u64 {
            return Err(cut_short(bytes, found));
        }
        Ok(Self {
            file: BufReader::with_capacity(64 << 10, file),
            shape,
            dtype,
            bytes,
            is_swapped: descr.starts_with(['<', '>']) && !descr.starts_with(NATIVE_ORDER),
            is_fortran,
            has_more: found > (bytes + DATA_ALIGNMENT) as u64,
        })
    }

    /// That of one picture, if its axes are H x W, H x W x C or N x H x W x C.
    pub fn picture(&self) -> Option<Shape> {
        let (height, width, channels) = match self.shape[..] {
            [height, width] => (height, width, 1),
            [height, width, channels] | [_, height, width, channels] => (height, width, channels),
            _ => return None,
        };
        let size = [width, height].map(|side| side.try_into().unwrap_or(u32::MAX));
        Some(Shape::of_array(size, channels, self.dtype))
    }

    /// As pixels of its own type and channels. The pictures of a stack lie below each other, and an
    /// empty stack gives one of zeros.
    pub fn into_pixels(mut self, picture: Shape) -> Result<Opened> {
        check_channels(&picture)?;
        let mut shape = picture.resized(picture.size)?;
        if let [count, ..] = self.shape[..]
            && self.shape.len() == 4
        {
            let rows = count
                .max(1)
                .saturating_mul(shape.size[1] as usize)
                .try_into();
            shape.size[1] = rows.map_err(|_| unsupported("a stack of 2^32 rows", "split it"))?;
        }
        let has_more = self.has_more;
        let codec = match self.is_fortran || self.bytes == 0 {
            true => Codec::whole(move |bytes, _| self.read_all(&mut bytes[..self.bytes])),
            false => Codec::Rows(Box::new(self)),
        };
        Ok(opened(shape, codec, has_more))
    }

    /// As an image, if it is one. `f64` counts, and is rounded to `f32`.
    pub fn into_image(mut self) -> Result<Opened> {
        let fits = |shape: &Shape| self.shape.len() < 4 && (1..=4).contains(&shape.channels);
        let picture = self.picture().filter(fits).ok_or_else(|| {
            let message = format_args!(
                "a picture is H x W, or H x W x C with 1 to 4 channels, not {:?}: more can go only to another .npy file",
                self.shape
            );
            Error::new(ErrorKind::Format, message)
        })?;
        if picture.is_image() {
            return self.into_pixels(picture);
        }
        if self.dtype != NumberType::F64 {
            let remedy =
                "write it to another .npy file, or use uint8, uint16, float16, float32 or float64";
            return Err(unsupported(
                format_args!("a picture of {}", self.dtype),
                remedy,
            ));
        }
        let shape = Shape::new(picture.size, picture.channels, picture.component())?;
        let has_more = self.has_more;
        let codec = Codec::whole(move |bytes, _| {
            let mut wide = zeros(self.bytes)?;
            self.read_all(&mut wide)?;
            for (from, to) in wide.as_chunks().0.iter().zip(bytes.as_chunks_mut().0) {
                *to = (f64::from_ne_bytes(*from) as f32).to_ne_bytes();
            }
            Ok(())
        });
        Ok(opened(shape, codec, has_more))
    }

    /// In C order.
    fn read_all(&mut self, bytes: &mut [u8]) -> Result<()> {
        if !self.is_fortran || bytes.is_empty() {
            return self.read(bytes);
        }
        // The first axis runs fastest there.
        let (mut stored, size) = (zeros(bytes.len())?, self.dtype.bytes());
        self.read(&mut stored)?;
        for (mut index, number) in bytes.chunks_exact_mut(size).enumerate() {
            let mut source = 0;
            for side in self.shape.iter().rev() {
                source = source * side + index % side;
                index /= side;
            }
            number.copy_from_slice(&stored[source * size..][..size]);
        }
        Ok(())
    }
}

fn opened(shape: Shape, codec: Codec, has_more: bool) -> Opened {
    let mut opened = Opened::new(shape, codec, Metadata::default());
    opened.losses.has_more(has_more);
    opened
}

impl RowDecoder for Array {
    fn read(&mut self, row: &mut [u8]) -> Result<()> {
        self.file.read_exact(row).map_err(cannot("read it"))?;
        if self.is_swapped {
            swap_bytes(row, self.dtype.bytes());
        }
        Ok(())
    }
}

/// The next `length` bytes. Memory grows with what the file holds, not with what it claims.
fn take(file: &mut File, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let found = file
        .take(length as u64)
        .read_to_end(&mut bytes)
        .map_err(cannot("read it"))?;
    if found < length {
        return Err(cut_short(length, found as u64));
    }
    Ok(bytes)
}

fn cut_short(needed: usize, found: u64) -> Error {
    damaged(format_args!(
        "{needed} more bytes are needed, and there are {found}"
    ))
}
