//! Any kind of input gives the same file from bands of rows as it does whole.

use texwarp::NumberType;
use texwarp_io::npy;

use crate::support::Folder;

/// Writes `in.npy` and `in.tif`, of more than 3 MiB of 16-bit numbers with patches of 7, and gives
/// `flags` to the job that makes the second.
fn folder_with(number: NumberType, channels: usize, flags: &str) -> Folder {
    let (folder, width, height) = (Folder::new(), 701, 2403 / channels);
    let value = |index: usize| match index / channels % width % 90 + index / channels / width % 70 {
        ..50 => 7,
        _ => (index * index % 65521) as u16,
    };
    let numbers: Vec<_> = (0..width * height * channels).map(value).collect();
    let (sides, bytes) = ([height, width, channels], bytemuck::cast_slice(&numbers));
    npy::write(&folder.path("in.npy"), &sides, number, &[bytes]).unwrap();
    let copy = "resize in.npy -o in.tif --scale 1 --filter nearest --compression none";
    folder.succeed(&format!("{copy} {flags}"));
    folder
}

/// The input alone is larger than the limit, so a job that succeeds has streamed.
#[track_caller]
fn streamed(folder: &Folder, job: &str, output: &str) -> Vec<u8> {
    let job = format!("resize {job} --size 53x61 --backend cpu");
    let whole = folder.succeed(&format!("{job} -o {output}"));
    let expected = std::fs::read(folder.path(output)).unwrap();
    let streamed = folder.succeed(&format!("{job} -o {output} --memory 3M"));
    assert!(std::fs::read(folder.path(output)).unwrap() == expected);
    assert_eq!(streamed.stderr, whole.stderr);
    expected
}

#[test]
fn nodata_streams_from_a_flag_and_from_a_tag() {
    let untagged = folder_with(NumberType::U16, 1, "");
    let flagged = streamed(&untagged, "in.tif --nodata 7", "out.npy");
    assert!(flagged != streamed(&untagged, "in.tif", "out.npy"));
    let tagged = folder_with(NumberType::U16, 1, "--nodata 7");
    assert!(flagged == streamed(&tagged, "in.tif", "out.npy"));
}

#[test]
fn int16_streams() {
    let folder = folder_with(NumberType::I16, 1, "");
    streamed(&folder, "in.tif", "out.tif");
    streamed(&folder, "in.npy", "out.npy");
}

#[test]
fn many_bands_stream() {
    let folder = folder_with(NumberType::U16, 6, "");
    streamed(&folder, "in.tif", "out.tif");
    streamed(&folder, "in.tif --nodata 7", "out.exr");
    streamed(&folder, "in.tif", "first-band.png");
}

#[test]
fn a_stream_is_verified() {
    let folder = folder_with(NumberType::U16, 1, "");
    let verified = streamed(&folder, "in.tif --verify", "out.tif");
    assert!(verified == streamed(&folder, "in.tif", "out.tif"));
}

#[test]
fn an_estimate_counts_the_nodata_of_a_tag() {
    let job = "warp in.tif -o out.tif --rotate 5 --size 9x9 --filter bilinear --memory 8M";
    let untagged = folder_with(NumberType::U16, 1, "");
    untagged.succeed(job);
    let refusal = untagged.run(&format!("{job} --nodata 7")).stderr;
    assert!(refusal.contains("more than --memory allows"), "{refusal}");
    folder_with(NumberType::U16, 1, "--nodata 7").fail(job, 1, &refusal);
}
