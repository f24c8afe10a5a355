//! `bunraku-studio face transfer`: gives a face the shapes of another, in the style of the few that
//! it has. After chapter 3 of Takuya Kato's thesis of 2019, whose equations the comments cite.

mod alignment;
mod canvas;
#[cfg(test)]
mod checks;
mod face;
mod fit;
mod geometry;
mod landmarks;
mod mapping;
mod markers;
mod names;
mod pictures;
mod plan;
mod regions;
mod repertoire;
mod rough;
mod search;
mod solver;
mod style;
mod weights;

use std::fs;
use std::path::{Path, PathBuf};

use bunraku_formats::mesh::Morphable;
use bunraku_formats::{Problem, file};
use clap::Args;

use crate::console::{Outcome, say};
use crate::output;
use face::{Face, Shape};
use fit::Fit;
use markers::{Directions, MIN_MARKERS, Side};
use plan::Plan;
use repertoire::{Entry, Example, MAX_EXAMPLES, Repertoire};
use rough::Rough;
use style::Style;

#[derive(Args)]
pub struct TransferArgs {
    /// The face that has the shapes: a glTF, a VRM, or a folder of OBJs with one named *neutral*
    #[arg(long, value_name = "FACE")]
    source: PathBuf,
    /// The face that lacks them; its own shapes are the examples of its style
    #[arg(long, value_name = "FACE")]
    target: PathBuf,
    /// Points and shapes that match on the two [default: suggested from the shapes that both have]
    #[arg(long, value_name = "FILE")]
    markers: Option<PathBuf>,
    /// The copy of the target to write: a file of its kind, or a folder
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Learn no style: plain deformation transfer
    #[arg(long)]
    rough: bool,
    /// Also transfer the source's shapes that have no ARKit name
    #[arg(long)]
    all: bool,
}

/// The files that go beside the output.
struct Extras {
    fit: PathBuf,
    sheet: PathBuf,
    markers: PathBuf,
}

impl Extras {
    /// Refuses, before any work, to write over anything that is read.
    fn checked(
        args: &TransferArgs,
        files: &[Morphable; 2],
        names: &[&str],
    ) -> Result<Self, Problem> {
        let output = &args.output;
        let real = fs::canonicalize(output).ok();
        if real.is_some()
            && [&args.source, &args.target].iter().any(|it| fs::canonicalize(it).ok() == real)
        {
            return Err(Problem::in_file(
                output,
                "is one of the faces, and would be overwritten; give the output another name",
            ));
        }
        // A name such as "." has no end to add to.
        let stem =
            real.filter(|_| output.file_name().is_none()).unwrap_or(output.components().collect());
        let [fit, sheet, markers] =
            ["fit.png", "shapes.png", "markers.ron"].map(|it| stem.with_added_extension(it));
        let written = files[1].outputs(output, names)?;
        let inputs = files.iter().flat_map(|it| &it.files).chain(&args.markers);
        file::check_distinct(
            &Vec::from_iter(written.iter().chain([&fit, &sheet]).map(PathBuf::as_path)),
            &Vec::from_iter(inputs.map(PathBuf::as_path)),
        )?;
        // They stand for the output too, which may be a folder that is yet to be made.
        output::check(&[&fit, &sheet], &[])?;
        Ok(Self { fit, sheet, markers })
    }
}

fn describe(side: &Side, path: &Path) -> Result<(), Problem> {
    let Face { rest, triangles, shapes, degenerate, .. } = side.face;
    if triangles.is_empty() {
        return Err(Problem::in_file(path, "it has no triangle with any area"));
    }
    let flat = match degenerate {
        0 => String::new(),
        count => format!("; {count} degenerate triangles are passed over"),
    };
    say(format!(
        "{}: {} vertices, {} triangles and {} shapes{flat}",
        side.name,
        rest.len(),
        triangles.len(),
        shapes.len()
    ));
    Ok(())
}

/// Those of the markers file, and then those that pair by name.
fn examples(directions: &mut Directions, source: &Side, target: &Side) -> Vec<Example> {
    let is_open = |it: &&Entry| {
        let mut names = it.origins.iter().map(|it| names::canonical(it)).chain([it.name.clone()]);
        !names.any(|it| directions.settled.contains(&it))
    };
    let by_name =
        source.repertoire.examples(&Vec::from_iter(target.repertoire.0.iter().filter(is_open)));
    directions.examples.drain(..).chain(by_name).take(MAX_EXAMPLES).collect()
}

fn tell<'a>(what: &str, names: impl IntoIterator<Item = &'a str>) {
    let names = Vec::from_iter(names);
    if !names.is_empty() {
        say(format!("{what} ({}): {}", names.len(), names.join(", ")));
    }
}

pub fn run(args: &TransferArgs) -> Outcome {
    let files = [Morphable::read(&args.source)?, Morphable::read(&args.target)?];
    let (faces, is_one_topology) = Face::pair(files.each_ref().map(|it| (&it.mesh, &*it.morphs)));
    let (faces, repertoires) = (faces.each_ref(), faces.each_ref().map(Repertoire::of));
    let [source, target] = [0, 1].map(|at| Side {
        name: ["source", "target"][at],
        face: faces[at],
        repertoire: &repertoires[at],
    });
    describe(&source, &args.source)?;
    describe(&target, &args.target)?;
    if source.repertoire.0.is_empty() {
        return Err(Problem::in_file(&args.source, "it has no shapes to transfer").into());
    }
    let directions = args.markers.as_ref().map(|it| markers::read(it, source, target));
    let mut directions = directions.transpose()?.unwrap_or_default();
    let examples = examples(&mut directions, &source, &target);

    let is_folder = files[1].is_folder();
    let plan = Plan::new(source.repertoire, target.repertoire, target.face, args.all, is_folder);
    let copied = if is_folder { plan.copied(target.face) } else { Vec::new() };
    let own = plan.renamed.iter().chain(&copied).map(|it| &*it.name);
    let extras = Extras::checked(
        args,
        &files,
        &Vec::from_iter(plan.transferred.iter().map(|it| it.0).chain(own)),
    )?;

    let is_suggested = !is_one_topology && directions.markers.is_none();
    let markers = match directions.markers {
        _ if is_one_topology => Vec::new(),
        Some(markers) => markers,
        None => landmarks::suggest(source.face, target.face, &examples),
    };
    let fit = match markers.len() {
        _ if is_one_topology => Fit::of_one_topology(source.face, target.face),
        ..MIN_MARKERS => Err(format!(
            "too few markers can be suggested from the shapes that it shares with the source; give at least {MIN_MARKERS} with --markers"
        )),
        _ => Fit::new(source.face, target.face, &markers, &examples),
    };
    let rough =
        match fit.and_then(|it| Rough::new(faces, it, &examples, &markers, &directions.still)) {
            Ok(rough) => rough,
            Err(cause) => {
                pictures::fit(faces, &markers, None).save(&extras.fit)?;
                let blamed = args.markers.as_ref().filter(|_| !is_suggested && !is_one_topology);
                let cause = format!("{cause} ({} shows both faces)", extras.fit.display());
                return Err(Problem::in_file(blamed.unwrap_or(&args.target), cause).into());
            }
        };
    say(match (is_one_topology, is_suggested) {
        (true, _) => "the faces are of one topology, and need no markers".into(),
        (_, true) => format!("{} markers, suggested", markers.len()),
        _ => format!("{} markers", markers.len()),
    });
    let examples = if args.rough { &[] } else { &examples[..] };
    tell("examples", examples.iter().map(|it| &*it.name));
    if examples.is_empty() {
        say("no examples, so this is plain deformation transfer");
    }

    let style = Style::learn(&rough, examples);
    let made = plan
        .transferred
        .iter()
        .map(|(name, it)| Shape { name: (*name).into(), offsets: style.transfer(it) });
    let shapes = Vec::from_iter(made.chain(plan.renamed.iter().cloned()));
    let morphs = shapes.iter().chain(&copied).map(|it| target.face.morph(it));
    files[1].write(&args.output, &Vec::from_iter(morphs))?;
    pictures::fit(faces, &markers, Some((&rough, &style.regions))).save(&extras.fit)?;
    pictures::sheet(&rough, &shapes).save(&extras.sheet)?;

    tell("new shapes", plan.transferred.iter().map(|it| it.0));
    if plan.transferred.is_empty() {
        say("no new shapes: the target has all the ARKit shapes of the source");
    }
    tell("its own, under ARKit's names", plan.renamed.iter().map(|it| &*it.name));
    tell("left out for having no ARKit name, unless --all", plan.unnamed);
    say(format!(
        "wrote {}, {} and {}",
        args.output.display(),
        extras.sheet.display(),
        extras.fit.display()
    ));
    // One that is there already may have been edited.
    if is_suggested && !extras.markers.exists() {
        file::write(
            &extras.markers,
            markers::spell(&markers, source.face, target.face).as_bytes(),
        )?;
        say(format!(
            "to move the markers, edit {} and give it to --markers",
            extras.markers.display()
        ));
    }
    Ok(())
}
