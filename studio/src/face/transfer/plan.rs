//! Which shapes to make, and under what names.

use bunraku_formats::face::SHAPES;

use super::face::{Face, Shape};
use super::geometry::Vector;
use super::names::{is_arkit, key};
use super::repertoire::{Entry, Repertoire};

pub struct Plan<'a> {
    /// The source's shapes that the target lacks.
    pub transferred: Vec<(&'a str, &'a [Vector])>,
    /// The target's own that need ARKit's names, such as the halves of its blink.
    pub renamed: Vec<Shape>,
    /// The source's that are passed over for having no ARKit name.
    pub unnamed: Vec<&'a str>,
}

impl<'a> Plan<'a> {
    /// In a folder a shape is its file, so there every own shape is written under ARKit's name.
    pub fn new(
        source: &'a Repertoire,
        own: &Repertoire,
        target: &Face,
        takes_all: bool,
        is_folder: bool,
    ) -> Self {
        // A glTF's empty morph cannot be taken out, and a second of its name would confuse other programs.
        let is_taken =
            |name: &str| !is_folder && target.shapes.iter().any(|it| key(&it.name) == key(name));
        let order =
            |it: &&Entry| SHAPES.iter().position(|name| *name == it.name).unwrap_or(SHAPES.len());
        let mut lacking = Vec::from_iter(source.0.iter().filter(|it| own.get(&it.name).is_none()));
        lacking.sort_by_key(order);
        let takes_all = takes_all || !source.0.iter().any(|it| is_arkit(&it.name));
        let (mut transferred, mut unnamed) = (Vec::new(), Vec::new());
        for entry in lacking {
            let name = if is_arkit(&entry.name) { &entry.name } else { entry.origins[0] };
            if takes_all || is_arkit(name) {
                transferred.extend((!is_taken(name)).then_some((name, &*entry.offsets)));
            } else {
                unnamed.push(name);
            }
        }
        let renamed = own.0.iter().filter(|it| is_arkit(&it.name) && !is_taken(&it.name));
        let renamed =
            renamed.map(|it| Shape { name: it.name.clone(), offsets: it.offsets.to_vec() });
        Self { transferred, renamed: renamed.collect(), unnamed }
    }

    /// The target's other shapes, which a new folder needs too.
    pub fn copied(&self, target: &Face) -> Vec<Shape> {
        let names =
            self.transferred.iter().map(|it| it.0).chain(self.renamed.iter().map(|it| &*it.name));
        let written = Vec::from_iter(names.map(key));
        target.shapes.iter().filter(|it| !written.contains(&key(&it.name))).cloned().collect()
    }
}
