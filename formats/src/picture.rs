//! A PNG as a small square of ink levels.

use std::io::Cursor;
use std::path::Path;

use png::{Decoder, Transformations};

use crate::Problem;

pub const MAX_BYTES: u64 = crate::limits::PICTURE_BYTES;
const MAX_PIXELS: u64 = 4096 * 4096;

/// `side` rows of `side` levels from the top left: 0 for paper, and 1 for the strongest ink. The
/// picture is stretched to fit. Paper is whatever is clear, and otherwise the border's tone, light or dark.
pub fn read(path: &Path, bytes: &[u8], side: usize) -> Result<Vec<f32>, Problem> {
    let (width, pixels) = decode(bytes).map_err(|cause| Problem::in_file(path, cause))?;
    let height = pixels.len() / width;
    let border = (0..width)
        .flat_map(|x| [x, pixels.len() - 1 - x])
        .chain((0..height).flat_map(|y| [y * width, y * width + width - 1]));
    let paper = [0, 1].map(|part| {
        let mut tones = Vec::from_iter(border.clone().map(|at| pixels[at][part]));
        let middle = tones.len() / 2;
        *tones.select_nth_unstable(middle).1
    });
    let ink = |[tone, opacity]: [u8; 2]| match paper[1] < 128 {
        true => f32::from(opacity),
        false => f32::from(tone.abs_diff(paper[0])) * f32::from(opacity) / 255.0,
    };
    let span = |cell: usize, length: usize| {
        let start = cell * length / side;
        start..((cell + 1) * length / side).max(start + 1)
    };
    let mean = |cell: usize| {
        let (rows, columns) = (span(cell / side, height), span(cell % side, width));
        let count = rows.len() * columns.len();
        rows.flat_map(|y| &pixels[y * width..][columns.clone()]).map(|it| ink(*it)).sum::<f32>()
            / count as f32
    };
    let cells = Vec::from_iter((0..side * side).map(mean));
    // A thin line fills little of a cell. Only a blank page's grain is too faint to bring up.
    let strongest = cells.iter().copied().fold(8.0, f32::max);
    Ok(cells.into_iter().map(|it| it / strongest).collect())
}

/// The width, and each pixel's tone and opacity.
fn decode(bytes: &[u8]) -> Result<(usize, Vec<[u8; 2]>), String> {
    let damaged = |error: png::DecodingError| format!("is not a PNG that can be read: {error}");
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (width, height) = reader.info().size();
    let size =
        reader.output_buffer_size().filter(|_| u64::from(width) * u64::from(height) <= MAX_PIXELS);
    let mut samples = vec![0; size.ok_or("has more pixels than the limit of 4096 x 4096")?];
    let frame = reader.next_frame(&mut samples).map_err(damaged)?;
    let pixels =
        samples[..frame.buffer_size()].chunks_exact(frame.color_type.samples()).map(|pixel| {
            let (colours, opacity) = pixel.split_at(if pixel.len() < 3 { 1 } else { 3 });
            let tone = colours.iter().map(|it| usize::from(*it)).sum::<usize>() / colours.len();
            [tone as u8, opacity.first().copied().unwrap_or(255)]
        });
    Ok((frame.width as usize, pixels.collect()))
}
