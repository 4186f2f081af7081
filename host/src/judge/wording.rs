//! A diagnosis, in words.

use glam::DVec2;
use texwarp_core::Alpha;

use super::diagnosis::Diagnosis;
use super::mistakes::{Cause, Corners, Mistake};
use super::subject::Subject;

/// The causes in their own order, the size of any shift in source pixels, and a sentence for each mistake.
pub fn explain(
    subject: &dyn Subject,
    Diagnosis { mut mistakes, rest }: Diagnosis,
) -> (Vec<Cause>, Option<[f64; 2]>, Vec<String>) {
    mistakes.sort_by_key(|mistake| mistake.cause().map_or(usize::MAX, |cause| cause as usize));
    let mut causes = Vec::from_iter(mistakes.iter().filter_map(|mistake| mistake.cause()));
    causes.dedup();
    let shift = mistakes.iter().find_map(|&mistake| match mistake {
        Mistake::Shift { output, source } => Some(source + subject.in_source(output)),
        Mistake::Offset(offset) => Some(offset.map(|step| step as f64).into()),
        _ => None,
    });
    // Adding zero takes the sign off a zero.
    let shift = shift.map(|shift| (shift * 1000.0).round() / 1000.0 + 0.0);
    let mut lines = Vec::from_iter(
        causes
            .is_empty()
            .then(|| "none of the usual mistakes explains it".to_owned()),
    );
    lines.extend(mistakes.iter().map(|&mistake| {
        let text = describe(mistake, shift.unwrap_or_default());
        match mistake.cause() {
            Some(cause) => format!("{cause}: {text}"),
            None => text,
        }
    }));
    lines.extend(
        rest.map(|share| format!("{:.0}% of the error has some other cause", 100.0 * share)),
    );
    (causes, shift.map(Into::into), lines)
}

pub fn of_few_codes(codes: f64) -> String {
    format!(
        "no error is large, as with weights in fixed point or rounding between passes: a tolerance of {codes} passes it"
    )
}

fn describe(mistake: Mistake, shift: DVec2) -> String {
    let mirrored = |flips: [bool; 2]| match flips {
        [false, _] => "upside down",
        [true, false] => "mirrored left to right",
        [true, true] => "turned by half a circle",
    };
    match mistake {
        Mistake::Shift { output, source } => {
            let how = match (output == DVec2::ZERO, source == DVec2::ZERO) {
                (true, _) => String::new(),
                (false, true) => format!(", since it maps each output pixel from {}", distance(output)),
                (false, false) if output.x < 0.0 => ", since it has pixel centres at whole numbers, and the request at halves".into(),
                (false, false) => ", since it has pixel centres at halves, and the request at whole numbers".into(),
            };
            format!("it reads the source {}{how}", distance(shift))
        }
        Mistake::Offset(_) => format!("each pixel is the one from {}", distance(shift)),
        Mistake::AlignCorners(corners) => match corners {
            Corners::Both => "it maps the centres of the corner pixels onto each other, and not the images' edges",
            Corners::Source => "it takes the source to end at the centres of its corner pixels",
            Corners::NotInBoth => "the request maps the centres of the corner pixels onto each other, and it the images' edges",
            Corners::NotInSource => "the request takes the source to end at the centres of its corner pixels, and it does not",
        }.into(),
        Mistake::FlippedSource(flips) => format!("it reads the source {}", mirrored(flips)),
        Mistake::Flipped(flips) => format!("the result is {}", mirrored(flips)),
        Mistake::Inverse => "it applies the inverse of the transform".into(),
        Mistake::Unwidened => "it does not widen its window where the image shrinks".into(),
        Mistake::Filter(filter) => format!("it has another filter than the request: {} comes nearest", filter.name()),
        Mistake::FiltersCodes => "it filters the codes, and not light: the colour mode data asks for that".into(),
        Mistake::DecodesSrgb => "it decodes sRGB before it filters, and the request does not".into(),
        Mistake::LeftLinear => "the result is linear light, and not sRGB".into(),
        Mistake::EncodedAsSrgb => "the result has been encoded as sRGB once too often".into(),
        Mistake::Unfloored => "it keeps no floor under ringing: the colour mode data asks for that".into(),
        Mistake::Alpha(Alpha::Straight) => "it multiplies colours by alpha, and the request does not".into(),
        Mistake::Alpha(_) => "it does not premultiply colours by alpha: the alpha mode separate asks for that".into(),
        Mistake::LeftPremultiplied => "the result's colours are still multiplied by alpha".into(),
        Mistake::Wrap(wrap) => format!("it has the wrap mode {wrap}"),
        Mistake::Renormalised => "it leaves out the taps beyond the edge, and scales up the others".into(),
        Mistake::OtherEdge => "it differs where the filter reads beyond the edge, and not as any wrap mode would".into(),
        Mistake::Channels(order) => {
            let names = String::from_iter(order.map(|channel| b"RGBA"[channel] as char));
            format!("if ours are in the order RGBA, its channels are in the order {names}")
        }
        Mistake::Planar => "its channels are in planes, and were given as interleaved".into(),
        Mistake::Truncated => "it rounds down, and not to the nearest".into(),
        Mistake::Unscaled => "its numbers keep the source's scale, though white in its type is another number".into(),
    }
}

/// Such as "half a pixel too far left and up".
fn distance(shift: DVec2) -> String {
    let size = |length: f64| match length.abs() {
        0.5 => "half a pixel".into(),
        1.0 => "one pixel".into(),
        length => format!("{length} pixels"),
    };
    let across = if shift.x < 0.0 { "left" } else { "right" };
    let down = if shift.y < 0.0 { "up" } else { "down" };
    match [shift.x != 0.0, shift.y != 0.0] {
        [true, false] => format!("{} too far {across}", size(shift.x)),
        [false, true] => format!("{} too far {down}", size(shift.y)),
        [false, false] => "in the right place only at the middle".into(),
        _ if shift.x.abs() == shift.y.abs() => {
            format!("{} too far {across} and {down}", size(shift.x))
        }
        _ => format!(
            "{} too far {across} and {} too far {down}",
            size(shift.x),
            size(shift.y)
        ),
    }
}
