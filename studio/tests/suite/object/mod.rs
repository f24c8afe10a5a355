//! `object modes` and `object design`.

mod design;
mod meshes;
mod modes;
mod shapes;

use bunraku_engine::node::Registry;
use bunraku_engine::offline::Offline;
use bunraku_nodes::modal::{Model, read_model};

use crate::{Folder, STUDIO};

impl Folder {
    #[track_caller]
    fn object(&self, code: i32, args: &str) -> String {
        self.expect(code, STUDIO, &format!("object {args}"))
    }

    fn model(&self) -> Model {
        read_model("m.ron".as_ref(), &self.bytes("m.ron")).unwrap()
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

/// A second of a `Modal` with these parameters, after one trigger.
fn struck(params: &str) -> Vec<f32> {
    let patch = format!(
        r#"Patch(version: 1, wires: ["hit -> it -> out"], nodes: {{
            hit: Sequencer(beats: 64, steps: "x:1"), it: Modal({params}), out: Output() }})"#
    );
    let mut engine = Offline::from_text(&Registry::new(bunraku_nodes::FAMILIES), &patch, 48_000);
    engine.render(48_000).iter().map(|it| it[0]).collect()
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

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|it| f64::from(it * it)).sum()
}
