//! HEIC and AVIF, through the system's libheif. It is loaded when it is first needed, since its
//! decoders are large and some are under the LGPL.

mod properties;

use std::ffi::{CStr, OsString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use texwarp_core::{Alpha, ComponentType, Error, ErrorKind, Result, Shape};

use self::properties::Properties;
use crate::codec::{Codec, Opened};
use crate::color::profile::Metadata;
use crate::errors::{damaged, unsupported};
use crate::fate::Losses;
use crate::file::Source;
use crate::tags::SRGB_CICP;

const NAMES: [&str; 6] = [
    "libheif.so.1",
    "libheif.1.dylib",
    "/opt/homebrew/lib/libheif.1.dylib",
    "/usr/local/lib/libheif.1.dylib",
    "heif.dll",
    "libheif.dll",
];
const INSTALL: &str = "install Debian's libheif1 and its plug-ins, or Homebrew's libheif";

const UNSUPPORTED_FILE: c_int = 3;
const UNSUPPORTED_FEATURE: c_int = 4;
const PLUGIN_LOADING: c_int = 11;
const RGB: c_int = 1;
const MONOCHROME: c_int = 2;
/// The channels.
const LUMA: c_int = 0;
const ALPHA: c_int = 6;
const INTERLEAVED: c_int = 10;
/// The chromas of interleaved RGB, of bytes and of little-endian words. With alpha, each is one more.
const BYTES: c_int = 10;
const WORDS: c_int = 14;
const NO_CHROMA: c_int = 0;

type Object = *mut c_void;

#[repr(C)]
struct Status {
    code: c_int,
    subcode: c_int,
    message: *const c_char,
}

/// The start of `heif_color_profile_nclx`.
#[repr(C)]
struct CodePoints {
    version: u8,
    primaries: c_int,
    transfer: c_int,
    matrix: c_int,
    is_full_range: u8,
}

impl Status {
    fn check(self) -> Result<()> {
        if self.code == 0 {
            return Ok(());
        }
        // SAFETY: every status has a text, which lasts until the next call.
        let message = unsafe { CStr::from_ptr(self.message) }.to_string_lossy();
        Err(match self.code {
            UNSUPPORTED_FILE | UNSUPPORTED_FEATURE | PLUGIN_LOADING => {
                unsupported(format_args!("this HEIF ({})", message.trim()), INSTALL)
            }
            _ => damaged(message.trim()),
        })
    }
}

macro_rules! functions {
    ($($name:ident($($type:ty),*) $(-> $result:ty)?;)*) => {
        #[expect(non_snake_case, reason = "the names are the library's")]
        struct Library {
            $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)*
            _loaded: libloading::Library,
        }

        impl Library {
            fn load(name: &OsString) -> Option<Self> {
                // SAFETY: these are the signatures of heif.h.
                unsafe {
                    let loaded = libloading::Library::new(name).ok()?;
                    Some(Self { $($name: *loaded.get(concat!("heif_", stringify!($name))).ok()?,)* _loaded: loaded })
                }
            }
        }
    };
}

functions! {
    context_alloc() -> Object;
    context_free(Object);
    context_read_from_memory_without_copy(Object, *const u8, usize, *const c_void) -> Status;
    context_get_number_of_top_level_images(Object) -> c_int;
    context_get_primary_image_handle(Object, *mut Object) -> Status;
    image_handle_release(Object);
    image_handle_get_width(Object) -> c_int;
    image_handle_get_height(Object) -> c_int;
    image_handle_has_alpha_channel(Object) -> c_int;
    image_handle_is_premultiplied_alpha(Object) -> c_int;
    image_handle_get_luma_bits_per_pixel(Object) -> c_int;
    image_handle_get_raw_color_profile_size(Object) -> usize;
    image_handle_get_raw_color_profile(Object, *mut u8) -> Status;
    image_handle_get_nclx_color_profile(Object, *mut *mut CodePoints) -> Status;
    image_get_nclx_color_profile(Object, *mut *mut CodePoints) -> Status;
    nclx_color_profile_free(*mut CodePoints);
    image_handle_get_list_of_metadata_block_IDs(Object, *const c_char, *mut u32, c_int) -> c_int;
    image_handle_get_metadata_size(Object, u32) -> usize;
    image_handle_get_metadata(Object, u32, *mut u8) -> Status;
    decode_image(Object, *mut Object, c_int, c_int, *const c_void) -> Status;
    image_get_width(Object, c_int) -> c_int;
    image_get_height(Object, c_int) -> c_int;
    image_get_bits_per_pixel_range(Object, c_int) -> c_int;
    image_get_plane_readonly(Object, c_int, *mut c_int) -> *const u8;
    image_release(Object);
}

fn library() -> Result<&'static Library> {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    let library = LIBRARY.get_or_init(|| match std::env::var_os("TEXWARP_LIBHEIF") {
        Some(path) => Library::load(&path),
        None => NAMES.iter().find_map(|name| Library::load(&name.into())),
    });
    (library.as_ref()).ok_or_else(|| {
        Error::new(
            ErrorKind::Format,
            format_args!("HEIC and AVIF need libheif 1.12 or later: {INSTALL}"),
        )
    })
}

/// An object of the library's, with the function that frees it.
struct Owned(Object, unsafe extern "C" fn(Object));

impl Drop for Owned {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: the library made it, and it is freed once.
            unsafe { self.1(self.0) }
        }
    }
}

/// Each field is dropped before those that it refers to.
struct Primary {
    handle: Owned,
    context: Owned,
    file: Vec<u8>,
}

pub fn open(source: Source) -> Result<Opened> {
    let (heif, mut file) = (library()?, source.read_all()?);
    let mut losses = Losses::default();
    let properties = Properties::read(&mut file, &mut losses);
    if properties.is_sequence && !properties.has_primary {
        return Err(unsupported(
            "a HEIF sequence with no still picture",
            "save one of its frames as a picture",
        ));
    }
    // SAFETY: each call has live objects, and room for what it writes.
    unsafe {
        let context = Owned((heif.context_alloc)(), heif.context_free);
        let mut primary = Primary {
            handle: Owned(null_mut(), heif.image_handle_release),
            context,
            file,
        };
        let (context, file) = (primary.context.0, &primary.file);
        (heif.context_read_from_memory_without_copy)(context, file.as_ptr(), file.len(), null())
            .check()?;
        (heif.context_get_primary_image_handle)(context, &mut primary.handle.0).check()?;
        let handle = primary.handle.0;
        let size = [heif.image_handle_get_width, heif.image_handle_get_height]
            .map(|side| side(handle) as u32);
        let is_deep = (heif.image_handle_get_luma_bits_per_pixel)(handle) > 8;
        let channels = 3 + usize::from((heif.image_handle_has_alpha_channel)(handle) != 0);
        let mut shape = Shape::new(
            size,
            channels,
            if is_deep {
                ComponentType::U16
            } else {
                ComponentType::U8
            },
        )?;
        if (heif.image_handle_is_premultiplied_alpha)(handle) != 0 {
            shape.alpha = Alpha::Premultiplied;
        }
        let mut metadata = metadata(heif, handle)?;
        metadata.tags.set_aspect(properties.aspect.unwrap_or(1.0));
        losses.has_more(
            properties.is_sequence || (heif.context_get_number_of_top_level_images)(context) > 1,
        );
        let decode = if properties.is_monochrome {
            decode_grey
        } else {
            decode
        };
        let codec = Codec::whole(move |bytes, _| decode(heif, &primary, shape, bytes));
        Ok(Opened {
            losses,
            fewest_file_bytes: 0,
            ..Opened::new(shape, codec, metadata)
        })
    }
}

/// # Safety
/// The handle is live.
unsafe fn metadata(heif: &Library, handle: Object) -> Result<Metadata> {
    // SAFETY: each call has room for what it writes.
    unsafe {
        let mut icc = vec![0; (heif.image_handle_get_raw_color_profile_size)(handle)];
        if !icc.is_empty() {
            (heif.image_handle_get_raw_color_profile)(handle, icc.as_mut_ptr()).check()?;
        }
        let mut metadata = Metadata::new(Some(icc).filter(|icc| !icc.is_empty()), None, None);
        let mut points = null_mut();
        if (heif.image_handle_get_nclx_color_profile)(handle, &mut points).code == 0 {
            // Unspecified is taken for sRGB, and so are the curves of television, which are nearly it.
            let primaries = if (*points).primaries == 2 {
                1
            } else {
                (*points).primaries as u8
            };
            let transfer = if matches!((*points).transfer, 1 | 2 | 6) {
                13
            } else {
                (*points).transfer as u8
            };
            metadata.tags.cicp = Some([primaries, transfer, 0, 1])
                .filter(|&own| own != SRGB_CICP && metadata.icc.is_none());
            (heif.nclx_color_profile_free)(points);
        }
        let block = |kind: &CStr| {
            let mut id = 0;
            ((heif.image_handle_get_list_of_metadata_block_IDs)(handle, kind.as_ptr(), &mut id, 1)
                > 0)
            .then_some(())?;
            let mut bytes = vec![0; (heif.image_handle_get_metadata_size)(handle, id)];
            (heif.image_handle_get_metadata)(handle, id, bytes.as_mut_ptr())
                .check()
                .ok()
                .map(|()| bytes)
        };
        // Its first word says how far on the byte order mark is.
        let exif = block(c"Exif").and_then(|bytes| {
            let (skipped, rest) = bytes.split_first_chunk()?;
            rest.get(u32::from_be_bytes(*skipped) as usize..)
                .map(Vec::from)
        });
        // The library turns the picture by the container's orientation, which EXIF only repeats.
        metadata.tags.describe(exif, block(c"mime"));
        Ok(metadata)
    }
}

/// One channel of a decoded picture.
struct Plane<'a> {
    bytes: &'a [u8],
    pitch: usize,
    /// The greatest code of its depth.
    white: u32,
}

impl<'a> Plane<'a> {
    /// Each of its pixels has so many `numbers`.
    fn of(
        heif: &Library,
        image: &'a Owned,
        channel: c_int,
        size: [u32; 2],
        numbers: usize,
    ) -> Result<Self> {
        let mut pitch = 0;
        // SAFETY: the picture is live for as long as it is borrowed, and the plane has been found to have these rows.
        unsafe {
            let start = (heif.image_get_plane_readonly)(image.0, channel, &mut pitch);
            let found = [heif.image_get_width, heif.image_get_height]
                .map(|side| side(image.0, channel) as u32);
            let bits =
                (heif.image_get_bits_per_pixel_range)(image.0, channel).clamp(8, 16) as usize;
            let (row, pitch) = (
                size[0] as usize * numbers * bits.div_ceil(8),
                pitch as usize,
            );
            if start.is_null() || found != size || pitch < row {
                return Err(damaged("its picture is not of the size that it declares"));
            }
            Ok(Self {
                bytes: std::slice::from_raw_parts(start, pitch * (size[1] as usize - 1) + row),
                pitch,
                white: (1 << bits) - 1,
            })
        }
    }

    /// Number `index` of a row.
    fn code(&self, index: usize, y: usize) -> u32 {
        let row = &self.bytes[y * self.pitch..];
        match self.white {
            255 => row[index].into(),
            white => white.min(u16::from_le_bytes(row.as_chunks().0[index]).into()),
        }
    }
}

fn decoded(heif: &Library, primary: &Primary, space: c_int, chroma: c_int) -> Result<Owned> {
    let mut image = Owned(null_mut(), heif.image_release);
    // SAFETY: the handle is live.
    unsafe { (heif.decode_image)(primary.handle.0, &mut image.0, space, chroma, null()) }
        .check()?;
    Ok(image)
}

fn decode(heif: &Library, primary: &Primary, shape: Shape, bytes: &mut [u8]) -> Result<()> {
    let is_deep = shape.component() == ComponentType::U16;
    let chroma = if is_deep { WORDS } else { BYTES } + c_int::from(shape.has_alpha());
    let image = decoded(heif, primary, RGB, chroma)?;
    let plane = Plane::of(heif, &image, INTERLEAVED, shape.size, shape.channels)?;
    for (y, row) in bytes.chunks_exact_mut(shape.row_bytes()).enumerate() {
        if !is_deep {
            row.copy_from_slice(&plane.bytes[y * plane.pitch..][..row.len()]);
            continue;
        }
        for (index, number) in row.as_chunks_mut().0.iter_mut().enumerate() {
            *number = (((plane.code(index, y) * 65535 + plane.white / 2) / plane.white) as u16)
                .to_ne_bytes();
        }
    }
    Ok(())
}

/// The library would repeat the luma as red, green and blue, whatever its range.
fn decode_grey(heif: &Library, primary: &Primary, shape: Shape, bytes: &mut [u8]) -> Result<()> {
    let image = decoded(heif, primary, MONOCHROME, NO_CHROMA)?;
    let plane = |channel| Plane::of(heif, &image, channel, shape.size, 1);
    let (luma, alpha) = (
        plane(LUMA)?,
        shape.has_alpha().then(|| plane(ALPHA)).transpose()?,
    );
    let mut points = null_mut();
    // SAFETY: the objects are live. The container's code points overrule the codec's, and are freed once.
    let is_narrow = unsafe {
        ((heif.image_handle_get_nclx_color_profile)(primary.handle.0, &mut points).code == 0
            || (heif.image_get_nclx_color_profile)(image.0, &mut points).code == 0)
            && (
                (*points).is_full_range == 0,
                (heif.nclx_color_profile_free)(points),
            )
                .0
    };
    let step = f64::from(luma.white + 1) / 256.0;
    let [black, span] = if is_narrow {
        [16.0 * step, 219.0 * step]
    } else {
        [0.0, luma.white.into()]
    };
    let (number, white) = (shape.number, shape.number.white());
    for (y, row) in bytes.chunks_exact_mut(shape.row_bytes()).enumerate() {
        for (x, pixel) in row.chunks_exact_mut(shape.texel_bytes()).enumerate() {
            let grey = (f64::from(luma.code(x, y)) - black) / span;
            let alpha = (alpha.as_ref())
                .map_or(1.0, |own| f64::from(own.code(x, y)) / f64::from(own.white));
            for (place, share) in pixel
                .chunks_exact_mut(number.bytes())
                .zip([grey, grey, grey, alpha])
            {
                number.write(share * white, place);
            }
        }
    }
    Ok(())
}
