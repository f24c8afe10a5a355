//! What the studio's PNGs share: their letters and their encoding.

use std::path::Path;

use bunraku_formats::{Problem, file};
use font8x8::legacy::BASIC_LEGACY;

pub type Colour = [u8; 3];
/// Each way.
pub const LETTER_PIXELS: usize = 8;

/// The inked pixels of a line of text, from its top left. The font has only ASCII.
pub fn lettering(text: &str) -> impl Iterator<Item = [usize; 2]> {
    text.chars().enumerate().flat_map(|(index, letter)| {
        let rows = BASIC_LEGACY[if letter.is_ascii() { letter } else { '?' } as usize];
        let square = (0..LETTER_PIXELS).flat_map(|y| (0..LETTER_PIXELS).map(move |x| [x, y]));
        let inked = square.filter(move |&[x, y]| rows[y] >> x & 1 == 1);
        inked.map(move |[x, y]| [index * LETTER_PIXELS + x, y])
    })
}

/// Saves rows of `width` pixels, from the top.
pub fn write_png(path: &Path, width: usize, pixels: &[Colour]) -> Result<(), Problem> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    (encoder.write_header())
        .and_then(|mut writer| writer.write_image_data(pixels.as_flattened()))
        .map_err(|error| Problem::in_file(path, format!("cannot be written: {error}")))?;
    file::write(path, &bytes)
}
