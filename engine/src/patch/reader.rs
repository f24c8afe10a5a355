//! Reads a patch and its sub-patches into one flat graph.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use bunraku_formats::file::{self, Stamp};
use bunraku_formats::problem::quoted;
use bunraku_formats::ron::{self, Data, Field, Value};
use bunraku_formats::{Problem, Problems, Source};

use super::MAX_NODES;
use super::nodes::Describe;
use super::values::{name_fault, word};
use super::{MAX_BYTES, NodeDef, Part, Patch, VERSION, marks, nodes, panel, scenes, values, wires};
use crate::controls;
use crate::registry::Registry;

/// The patch and its sub-patches, each counted as often as it is used.
const MAX_PARTS: usize = 1024;
const MAX_DEPTH: usize = 8;

pub(crate) struct Read {
    /// Whatever is sound in a faulty patch is here too.
    pub patch: Patch,
    /// The text of each part.
    pub sources: Vec<Source>,
    pub problems: Vec<Problem>,
    /// Of the sub-patches' files.
    pub stamps: Vec<Stamp>,
}

struct Reader<'a> {
    registry: &'a Registry,
    open: &'a dyn Fn(&Path) -> Result<Source, Problem>,
    describe: &'a Describe<'a>,
    patch: Patch,
    /// Once a limit is passed no more files are opened, so the refusal is quick.
    is_over_limit: bool,
    shelf: &'a [OnceCell<Source>],
    finished: Vec<Unfinished<'a>>,
    /// The files that are being read, outermost first.
    chain: Vec<PathBuf>,
    text_bytes: u64,
    stamps: Vec<Stamp>,
}

/// A part whose nodes have been read.
struct Unfinished<'a> {
    part: usize,
    problems: Problems<'a>,
    later: Later,
}

/// The fields that wait until every node is known.
#[derive(Default)]
struct Later {
    scenes: Option<Value>,
    wires: Option<Value>,
    outputs: Option<Value>,
}

/// `build` comes before the wires are read, because building a node can add ports to it. It is
/// given each part's problems.
pub(crate) fn read(
    registry: &Registry,
    (source, path): (Source, Option<&Path>),
    open: &dyn Fn(&Path) -> Result<Source, Problem>,
    describe: &Describe,
    build: impl FnOnce(&mut Patch, &mut [Problems]),
) -> Read {
    let shelf = Vec::from_iter((0..MAX_PARTS).map(|_| OnceCell::new()));
    let mut reader = Reader {
        registry,
        open,
        describe,
        patch: Patch::empty(),
        is_over_limit: false,
        shelf: &shelf,
        finished: Vec::new(),
        chain: Vec::new(),
        text_bytes: 0,
        stamps: Vec::new(),
    };
    reader.part(source, path, Part::default());
    let Reader { mut patch, mut finished, stamps, is_over_limit, .. } = reader;
    finished.sort_by_key(|it| it.part);
    let (mut problems, later): (Vec<_>, Vec<_>) =
        finished.into_iter().map(|it| (it.problems, it.later)).unzip();
    if !is_over_limit {
        for (part, later) in later.iter().enumerate() {
            later.scenes.iter().for_each(|it| {
                scenes::read(&mut patch, part, it, &mut problems[part]);
            });
        }
        nodes::find_targets(&mut patch, &mut problems);
        build(&mut patch, &mut problems);
        connect(&mut patch, &later, &mut problems);
    }
    let problems = gather(&patch, problems);
    let sources = shelf.into_iter().map_while(OnceCell::into_inner).collect();
    Read { patch, sources, problems, stamps }
}

/// Inner parts come first, since their outputs are ports to the outer ones.
fn connect(patch: &mut Patch, later: &[Later], problems: &mut [Problems]) {
    let mut wiring = wires::Wiring::default();
    for (part, later) in later.iter().enumerate().rev() {
        let problems = &mut problems[part];
        panel::connect(patch, part, later.outputs.as_ref(), &mut wiring, problems);
        if later.wires.as_ref().is_some_and(|it| !wiring.read(patch, part, it, problems)) {
            return;
        }
    }
    wiring.report_loops(patch, problems);
}

/// Each faulty sub-patch is also named where it is used. A file that is used twice is listed once.
fn gather(patch: &Patch, mut problems: Vec<Problems>) -> Vec<Problem> {
    for (index, part) in patch.parts.iter().enumerate().rev() {
        if let Some((outer, span)) = part.named.as_ref().filter(|_| !problems[index].is_empty()) {
            problems[*outer].add(span.start, "this sub-patch has errors");
        }
    }
    let mut listed = std::collections::HashSet::new();
    problems.retain(|it| !it.is_empty() && listed.insert(it.source().name()));
    problems.into_iter().flat_map(Problems::into_vec).collect()
}

impl Reader<'_> {
    /// Adds a file's nodes, and gives what it offers to a patch that uses it.
    fn part(&mut self, source: Source, path: Option<&Path>, part: Part) -> Option<panel::Offer> {
        let (index, shelf) = (self.patch.parts.len(), self.shelf);
        self.text_bytes += source.text().len() as u64;
        self.patch.parts.push(part);
        self.chain.push(path.map(identity).unwrap_or_default());
        let mut problems = Problems::new(shelf[index].get_or_init(|| source));
        let mut later = Later::default();
        let folder = path.map_or(Path::new(""), file::folder_of);
        let offer = self.fill(index, folder, &mut later, &mut problems);
        let offer = offer.filter(|_| problems.is_empty());
        self.chain.pop();
        self.finished.push(Unfinished { part: index, problems, later });
        offer
    }

    fn fill(
        &mut self,
        part: usize,
        folder: &Path,
        later: &mut Later,
        problems: &mut Problems,
    ) -> Option<panel::Offer> {
        let root = ron::parse(problems)?;
        match &root.data {
            Data::Struct(None, _) => {}
            Data::Struct(Some(name), _) if name.eq_ignore_ascii_case("Patch") => {}
            Data::Struct(Some(name), _) => {
                problems.add(root.at(), format!("a patch starts with Patch, not {}", quoted(name)));
            }
            _ => return root.mismatch("a patch", "like Patch(version: 1, nodes: {…})", problems),
        }
        ron::check_version(&root, VERSION, problems).then_some(())?;
        #[rustfmt::skip]
        let names = [
            "version", "tempo", "beats_per_bar", "bars", "limiter", "nodes", "wires", "scenes", "marks", "inputs", "outputs", "params",
        ];
        let [
            _,
            tempo,
            beats_per_bar,
            bars,
            limiter,
            nodes,
            wires,
            scenes,
            marks,
            inputs,
            outputs,
            params,
        ] = root.fields("a patch", names, problems)?;

        let [tempo, limiter] =
            [(tempo, controls::TEMPO), (limiter, controls::LIMITER)].map(|(value, param)| {
                values::param_value(&controls::DESCRIPTOR.params[param], value?, problems)
            });
        let beats = beats_per_bar.and_then(|value| value.integer("beats_per_bar", 1, 64, problems));
        let bars = bars.and_then(|value| value.integer("bars", 1, super::MAX_BARS, problems));
        let marks = marks.and_then(|value| marks::read(value, problems));
        if part == 0 {
            let patch = &mut self.patch;
            patch.marks = marks.unwrap_or_default();
            patch.tempo_bpm = tempo.unwrap_or(patch.tempo_bpm);
            patch.beats_per_bar = beats.map_or(patch.beats_per_bar, |beats| beats as u32);
            patch.limiter = limiter.unwrap_or(patch.limiter);
            patch.bars = bars.map(|bars| bars as u32);
        }

        let nodes = root.required(nodes, "nodes", problems)?;
        self.nodes(part, nodes, folder, problems)?;
        let [scenes, wires, outputs] = [scenes, wires, outputs].map(|it| it.cloned());
        *later = Later { scenes, wires, outputs };
        Some(panel::offer(self.patch.scope(part), inputs, params, problems))
    }

    /// Adds the nodes of one part to the patch.
    fn nodes(
        &mut self,
        part: usize,
        nodes: &Value,
        folder: &Path,
        problems: &mut Problems,
    ) -> Option<()> {
        let entries = nodes.map("nodes", "{ \"tone\": Sine() }", problems)?;
        for (done, (key, value)) in entries.iter().enumerate() {
            let room = MAX_NODES.saturating_sub(self.patch.nodes.len());
            if let Some((key, _)) = entries.get(done + room) {
                if !std::mem::replace(&mut self.is_over_limit, true) {
                    problems.add(key.at(), format!("a patch can have at most {MAX_NODES} nodes"));
                }
                return None;
            }
            let Some(name) = word(key, "a node's name", "text in double quotes", problems) else {
                continue;
            };
            if let Some(fault) = name_fault(&name.to_lowercase()) {
                problems.add(key.at(), format!("{} cannot name a node: {fault}", quoted(name)));
            }
            let in_full = [&self.patch.parts[part].prefix, name].concat();
            let lower = in_full.to_lowercase();
            let node = self.node((part, &in_full, key.at()), value, folder, problems);
            let patch = &mut self.patch;
            if let Some(&first) = patch.index.get(&lower) {
                let line = problems.source().place(patch.nodes[first].at).line;
                problems.add(
                    key.at(),
                    format!("there is a node {} on line {line} already", quoted(name)),
                );
            } else if let Some(node) = node {
                patch.index.insert(lower, patch.nodes.len());
                patch.nodes.push(node);
            } else {
                patch.unreadable.insert(lower);
            }
        }
        Some(())
    }

    fn node(
        &mut self,
        place: (usize, &str, usize),
        value: &Value,
        folder: &Path,
        problems: &mut Problems,
    ) -> Option<NodeDef> {
        let (kind_name, fields) = match &value.data {
            Data::Struct(Some(kind), fields) => (kind, &fields[..]),
            Data::Word(kind) => (kind, &[][..]),
            _ => return value.mismatch("a node", "like Sine(hz: 440)", problems),
        };
        if kind_name.eq_ignore_ascii_case(panel::KIND_NAME) {
            // A second of one name is an error, and its nodes would only add more.
            self.patch.find(place.1).is_none().then_some(())?;
            return self.include(place, fields, folder, problems);
        }
        nodes::node(
            (self.registry, self.describe, &self.patch),
            place,
            (kind_name, value.at(), fields),
            folder,
            problems,
        )
    }

    /// Reads `Patch(file: …)`, and gives the node that stands for it.
    fn include(
        &mut self,
        (outer, name, at): (usize, &str, usize),
        fields: &[Field],
        folder: &Path,
        problems: &mut Problems,
    ) -> Option<NodeDef> {
        let Some(written) = fields.iter().find(|it| it.name.eq_ignore_ascii_case("file")) else {
            problems.add(at, "a sub-patch needs a file, as in Patch(file: \"drums.ron\")");
            return None;
        };
        let span = written.value.span.clone();
        let path = file::resolve(folder, written.value.text("file", problems)?);
        if self.is_over_limit {
            return None;
        }
        let source = self.open(&path).map_err(|cause| problems.add(span.start, cause)).ok()?;
        let part = Part { prefix: format!("{name}/"), named: Some((outer, span)) };
        let offer = self.part(source, Some(&path), part)?;
        Some(offer.into_node((outer, name, at), fields, problems))
    }

    fn open(&mut self, path: &Path) -> Result<Source, String> {
        let own = identity(path);
        if let Some(first) = self.chain.iter().position(|it| *it == own) {
            let names = self.chain[first..].iter().chain([&own]);
            let names = names.map(|it| it.file_name().unwrap_or_default().to_string_lossy());
            return Err(format!(
                "a patch cannot hold itself: {}",
                Vec::from_iter(names).join(" -> ")
            ));
        }
        self.stamps.push(Stamp::of(path));
        let text_bytes = self.text_bytes + std::fs::metadata(path).map_or(0, |it| it.len());
        let limit = if self.chain.len() > MAX_DEPTH {
            format!("sub-patches can be at most {MAX_DEPTH} deep")
        } else if self.patch.parts.len() == MAX_PARTS {
            format!("a patch can have at most {} sub-patches in all", MAX_PARTS - 1)
        } else if text_bytes > MAX_BYTES {
            format!("a patch and its sub-patches can have at most {} MiB of text", MAX_BYTES >> 20)
        } else {
            return (self.open)(path).map_err(|problem| problem.to_string());
        };
        self.is_over_limit = true;
        Err(limit)
    }
}

/// The same for every way to a file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}
