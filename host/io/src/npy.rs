//! NumPy's .npy files. Errors here do not name the file.
//!
//! The header is three fixed keys. `npyz` parses it as general Python, which would add a parser
//! generator and big integers to every build.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{atomic, cannot, damaged, unsupported};
use texwarp_core::Shape;
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{ComponentType, Error, ErrorKind, NumberType, PixelView, Pixels, Result};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const DATA_ALIGNMENT: usize = 64;
const NATIVE_ORDER: char = if cfg!(target_endian = "big") {
    '>'
} else {
    '<'
};

/// Writes numbers that are in C order and in the machine's byte order.
pub fn write(path: &Path, shape: &[usize], dtype: NumberType, numbers: &[u8]) -> Result<()> {
    let (letter, bytes) = (dtype.letter(), dtype.bytes());
    assert_eq!(shape.iter().product::<usize>() * bytes, numbers.len());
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
    atomic::write_parts(path, &[&header, numbers])
}

pub fn write_image(path: &Path, image: &Pixels) -> Result<()> {
    let shape = array_shape(image.shape.size, image.channels());
    write(path, &shape, image.shape.number, image.as_bytes())
}

pub fn write_rows(path: &Path, numbers: &[f32], columns: usize) -> Result<()> {
    write(
        path,
        &[numbers.len() / columns, columns],
        NumberType::F32,
        bytemuck::cast_slice(numbers),
    )
}

fn array_shape([width, height]: [u32; 2], channels: usize) -> Vec<usize> {
    let mut shape = vec![height as usize, width as usize];
    shape.extend((channels > 1).then_some(channels));
    shape
}

/// The shape of an array of any real type, and its numbers in C order.
pub fn read_floats(path: &Path) -> Result<(Vec<usize>, Vec<f32>)> {
    let mut array = Array::open(path)?;
    let (bytes, dtype) = (array.little_endian_numbers()?, array.dtype);
    let floats = bytes
        .chunks_exact(dtype.bytes())
        .map(|number| dtype.value_of(little_endian(number)) as f32);
    Ok((array.shape, floats.collect()))
}

pub fn shape(path: &Path) -> Result<Shape> {
    image_shape(&Array::open(path)?)
}

fn image_shape(array: &Array) -> Result<Shape> {
    let (height, width, channels) = match array.shape[..] {
        [height, width] => (height, width, 1),
        [height, width, channels @ 1..=4] => (height, width, channels),
        ref other => {
            let message = format_args!(
                "a picture is H x W, or H x W x C with 1 to 4 channels, not {other:?}: more can go only to another .npy file"
            );
            return Err(Error::new(ErrorKind::Format, message));
        }
    };
    let [width, height] = [width, height].map(|side| side.try_into().unwrap_or(u32::MAX));
    if array.dtype == NumberType::F64 {
        return Shape::new([width, height], channels, ComponentType::F32);
    }
    let is_stored = |&&component: &&ComponentType| array.dtype == component.into();
    let &component = ComponentType::ALL.iter().find(is_stored).ok_or_else(|| {
        let remedy =
            "write it to another .npy file, or use uint8, uint16, float16, float32 or float64";
        unsupported(format_args!("a picture of {}", array.dtype), remedy)
    })?;
    Shape::new([width, height], channels, component)
}

pub fn read_image(path: &Path) -> Result<Pixels> {
    let mut array = Array::open(path)?;
    let shape @ Shape {
        size: [width, height],
        channels,
        ..
    } = image_shape(&array)?;
    if array.dtype == NumberType::F64 {
        return Pixels::from_vec(width, height, channels, read_floats(path)?.1);
    }
    PixelView::from_bytes(shape, &array.numbers()?, shape.row_bytes()).to_pixels()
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
    file: File,
    pub shape: Vec<usize>,
    pub dtype: NumberType,
    is_big_endian: bool,
    is_fortran: bool,
}

impl Array {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(cannot("read it"))?;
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
        let shape = between("shape", "(", ')')
            .and_then(|sides| sides.split_terminator(',').map(side).collect())
            .ok_or_else(|| lacks("shape"))?;
        let is_big_endian =
            descr.starts_with('>') || (NATIVE_ORDER == '>' && !descr.starts_with('<'));
        Ok(Self {
            file,
            shape,
            dtype,
            is_big_endian,
            is_fortran,
        })
    }

    /// In C order, and in the machine's byte order.
    pub fn numbers(&mut self) -> Result<Vec<u8>> {
        let mut bytes = self.little_endian_numbers()?;
        if cfg!(target_endian = "big") {
            swap_bytes(&mut bytes, self.dtype.bytes());
        }
        Ok(bytes)
    }

    /// In C order.
    fn little_endian_numbers(&mut self) -> Result<Vec<u8>> {
        let size = self.dtype.bytes();
        let length = self
            .shape
            .iter()
            .fold(size, |length, &side| length.saturating_mul(side));
        let mut bytes = take(&mut self.file, length)?;
        if self.is_big_endian {
            swap_bytes(&mut bytes, size);
        }
        Ok(if self.is_fortran {
            to_c_order(&bytes, &self.shape, size)
        } else {
            bytes
        })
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
        return Err(damaged(format_args!(
            "{length} more bytes are needed, and there are {found}"
        )));
    }
    Ok(bytes)
}

/// Reorders numbers of `size` bytes, in which the first axis runs fastest, so that the last does.
fn to_c_order(fortran: &[u8], shape: &[usize], size: usize) -> Vec<u8> {
    let mut reordered = Vec::with_capacity(fortran.len());
    for mut index in 0..fortran.len() / size {
        let mut source = 0;
        for side in shape.iter().rev() {
            source = source * side + index % side;
            index /= side;
        }
        reordered.extend_from_slice(&fortran[source * size..][..size]);
    }
    reordered
}
