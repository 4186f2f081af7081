//! Keeps an XMP packet true of the picture that it goes with. It is edited as text, under the prefixes
//! that every writer uses, so that the rest stays as it was.

use std::ops::Range;

fn find(text: &[u8], wanted: &str) -> Option<usize> {
    text.windows(wanted.len())
        .position(|window| window == wanted.as_bytes())
}

/// Where the digits of a property lie, whether it is an attribute or an element.
fn digits(xmp: &[u8], name: &str) -> Option<Range<usize>> {
    let openings = [
        format!("{name}=\""),
        format!("{name}='"),
        format!("<{name}>"),
    ];
    let start = openings
        .iter()
        .find_map(|opening| Some(find(xmp, opening)? + opening.len()))?;
    let count = xmp[start..]
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    (count > 0).then_some(start..start + count)
}

fn set(xmp: &mut Vec<u8>, name: &str, value: u32) {
    if let Some(place) = digits(xmp, name) {
        xmp.splice(place, value.to_string().into_bytes());
    }
}

/// Removes a property, whether it is an attribute or an element.
fn remove(xmp: &mut Vec<u8>, name: &str) {
    for (opening, closing) in [
        (format!("<{name}"), format!("</{name}>")),
        (format!("{name}=\""), "\"".into()),
    ] {
        if let Some(start) = find(xmp, &opening)
            && let Some(length) = find(&xmp[start + opening.len()..], &closing)
        {
            xmp.drain(start..start + opening.len() + length + closing.len());
        }
    }
}

/// Resets its orientation, and gives what that was.
pub fn take_orientation(xmp: &mut Vec<u8>) -> Option<u8> {
    let place = digits(xmp, "tiff:Orientation")?;
    let orientation = str::from_utf8(&xmp[place]).ok()?.parse().ok();
    set(xmp, "tiff:Orientation", 1);
    orientation
}

/// The properties that announce a gain map, a depth map or a video after the picture.
const APPENDED: [&str; 5] = [
    "Container:Directory",
    "hdrgm:Version",
    "GCamera:MotionPhoto",
    "GCamera:MicroVideo",
    "GDepth:Data",
];

pub fn announces_more(xmp: &[u8]) -> bool {
    APPENDED.iter().any(|name| find(xmp, name).is_some())
}

/// For a picture of this size, with no thumbnail and nothing appended.
pub fn current(xmp: &[u8], [width, height]: [u32; 2]) -> Vec<u8> {
    let mut xmp = xmp.to_vec();
    for (name, side) in [
        ("tiff:ImageWidth", width),
        ("tiff:ImageLength", height),
        ("exif:PixelXDimension", width),
        ("exif:PixelYDimension", height),
    ] {
        set(&mut xmp, name, side);
    }
    let stale = [
        "xmp:Thumbnails",
        "xap:Thumbnails",
        "GImage:Data",
        "xmpNote:HasExtendedXMP",
    ];
    stale
        .iter()
        .chain(&APPENDED)
        .for_each(|name| remove(&mut xmp, name));
    xmp
}
