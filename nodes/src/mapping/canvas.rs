use std::path::Path;
use std::sync::Arc;

use bunraku_formats::{Problem, file, picture};
use bunraku_node::*;

use super::drawings::{self, CELLS, NAMES};

pub const KIND: Kind = Kind::new("Canvas", build)
    .help("A picture of 16 x 16 cells to draw on, which a `Mapping` turns into sound.

Press `c` in the terminal UI to draw with the mouse or the keys. See [Sound by example](examples.md#drawing).")
    .inputs(INPUTS)
    .outputs(OUTPUTS)
    .params(PARAMS)
    .settings(SETTINGS);

table!(INPUTS: Port {
    LOAD = Port::events("load", "Key 1 loads the first picture, key 2 the second, and so on. A trigger loads `picture` again."),
    PAINT = Port::cells("paint", "From OSC and takes: a column and a row from 0 to 15 and a level from 0 to 1, or all 256 levels by rows."),
});
table!(OUTPUTS: Port { OUT = Port::vector("cells", "Each cell's ink, by rows from the top left.") });
table!(PARAMS: Param {
    PICTURE = Param::integer("picture", 1, 0, 256, "Changing it loads that picture, from 1; 0, or one past the last, is a blank page.").knob(0.0, 8.0),
});
table!(SETTINGS: Setting {
    PICTURES = Setting::library("pictures", &NAMES, "PNG files, folders of them, and built-in pictures."),
});

fn is_png(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("png"))
}

fn read(item: &Item) -> Result<Vector, Problem> {
    match item {
        Item::BuiltIn(name) => Ok(drawings::built_in(name)),
        Item::Path(path) => {
            Ok(picture::read(path, &file::read(path, picture::MAX_BYTES)?, CANVAS_SIDE)?
                .into_iter()
                .collect())
        }
    }
}

fn build(build: &mut Build) -> Result<Box<dyn Node>, BuildError> {
    let read_all = |items: &[Item]| {
        items
            .iter()
            .take(256)
            .map(read)
            .collect::<Result<Vec<_>, _>>()
            .map_err(|it| vec![it].into())
    };
    let pictures = build.load_library(PICTURES, is_png, read_all)?;
    build.claim(size_of_val(&pictures[..]))?;
    let view = Arc::<CanvasView>::default();
    build.publish(view.clone());
    Ok(Box::new(Canvas { pictures, view, cells: Vector::default(), seen: None }))
}

struct Canvas {
    pictures: Arc<Vec<Vector>>,
    view: Arc<CanvasView>,
    cells: Vector,
    /// `picture` as last seen.
    seen: Option<usize>,
}

impl Canvas {
    fn load(&mut self, number: usize) {
        let picture = self.pictures.get(number.wrapping_sub(1)).copied();
        self.cells = picture.unwrap_or_else(|| [0.0; CELLS].into_iter().collect());
    }
}

impl Node for Canvas {
    fn process(&mut self, io: &mut Io) {
        let number = io.value(PICTURE) as usize;
        if self.seen.replace(number) != Some(number) {
            self.load(number);
        }
        for event in io.events(LOAD).iter().filter(|it| !it.resumed) {
            match event.kind {
                EventKind::NoteOn { note, .. } => self.load(note.key.into()),
                EventKind::Trigger { .. } => self.load(number),
                _ => {}
            }
        }
        for event in io.events(PAINT) {
            if let EventKind::Value { output: cell, value } = event.kind {
                self.cells[usize::from(cell)] = value;
            }
        }
        io.write_vector(OUT, &self.cells);
        self.view.set(self.cells);
    }

    /// A panic is for the sound, and leaves the drawing.
    fn reset(&mut self) {}

    fn save(&self, state: &mut StateWriter) {
        state.put((self.cells.pack(), self.seen));
    }

    fn restore(&mut self, state: &mut StateReader) -> Result<(), BadState> {
        let (cells, seen) = state.get()?;
        let cells = Vector::unpack(&cells).filter(|it| it.len() == CELLS);
        (self.cells, self.seen) = (cells.ok_or(BadState)?, seen);
        Ok(())
    }
}
