//! `object modes` and `object design`.

mod design;
mod meshes;
mod modes;
mod shapes;

use crate::sounds::struck;
use crate::{Folder, STUDIO};

impl Folder {
    #[track_caller]
    fn object(&self, code: i32, args: &str) -> String {
        self.expect(code, STUDIO, &format!("object {args}"))
    }

    /// The frequencies that `object modes` finds in steel.
    #[track_caller]
    fn hz(&self, args: &str) -> Vec<f64> {
        self.object(0, &format!("modes {args} --material steel -o m.ron"));
        self.model().modes.iter().map(|it| it.hz.into()).collect()
    }

    fn played(&self, params: &str) -> Vec<f32> {
        struck(&format!("model: {:?}, {params}", self.path("m.ron")))
    }
}

/// The number that follows `label`.
#[track_caller]
fn number_after(text: &str, label: &str) -> f64 {
    let rest = text.rsplit_once(label).unwrap_or_else(|| panic!("no {label:?} in {text}")).1;
    rest.split(|it: char| !it.is_ascii_digit() && it != '.').next().unwrap().parse().unwrap()
}

#[track_caller]
fn assert_near(what: &str, found: &[f64], wanted: &[f64], share: f64) {
    let errors = Vec::from_iter(found.iter().zip(wanted).map(|(a, b)| a / b - 1.0));
    println!(
        "{what}: {}",
        Vec::from_iter(errors.iter().map(|it| format!("{:+.2}%", 100.0 * it))).join(" ")
    );
    assert!(
        errors.len() == wanted.len() && errors.iter().all(|it| it.abs() < share),
        "{what}: {found:?} for {wanted:?}"
    );
}
