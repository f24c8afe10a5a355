//! A design's file: the object, and which recording belongs where on it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bunraku_formats::ron::{Data, Value};
use bunraku_formats::{Problem, Problems, file, mesh};

use super::field::MAX_CELLS;
use crate::object::element::Order;
use crate::object::limits::Limits;
use crate::object::material::Material;
use crate::object::solid::{RESOLUTIONS, Resolution, Solid};
use crate::object::surface::{Point, SIZE_M, Shaping, Surface};
use crate::object::{MAX_POINTS, describe, instrument};
use crate::ron_file::RonFile;

const FILE: RonFile = RonFile { version: 1, max_bytes: 1 << 20 };
/// Of sounds, as each has a digit key, and of the places that they are put in.
pub const MAX_SOUNDS: usize = 9;
pub const USUAL_UNKNOWNS: usize = 10_000;
pub const USUAL_DETAIL: usize = 128;
/// A point this share of the object's length away from it is a mistake.
const FARTHEST_SHARE: f64 = 0.15;

/// One of the plan's sounds at one of the solid's spots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    pub sound: usize,
    pub spot: usize,
}

pub struct Plan {
    pub path: PathBuf,
    pub mesh: PathBuf,
    pub solid: Arc<Solid>,
    pub metres_per_unit: f64,
    pub description: Vec<String>,
    pub material: Material,
    pub modes: usize,
    /// How many of the Laplacian's eigenvectors the stiffness is made of.
    pub detail: usize,
    pub points: usize,
    pub sounds: Vec<PathBuf>,
    pub placements: Vec<Placement>,
}

/// What `object modes` has as options are fields here.
fn in_fields(cause: &str) -> String {
    let fields = ["size", "wall", "solid", "resolution", "modes"];
    fields
        .iter()
        .fold(cause.into(), |cause, it| cause.replace(&format!("--{it}"), &format!("`{it}`")))
}

fn point(value: &Value, problems: &mut Problems) -> Option<Point> {
    let [x, y, z] = value.list("at", problems)? else {
        problems.add(value.at(), "at must be three numbers, like [x, y, z]");
        return None;
    };
    let [x, y, z] = [x, y, z].map(|it| it.number("a coordinate", -1e12, 1e12, problems));
    Some(Point::new(x?, y?, z?))
}

impl Plan {
    pub fn read(path: &Path) -> Result<Self, Vec<Problem>> {
        FILE.read(path, |root, problems| Self::of(path, root, problems))
    }

    fn of(path: &Path, root: &Value, problems: &mut Problems) -> Option<Self> {
        let names = [
            "version",
            "mesh",
            "sounds",
            "size",
            "wall",
            "solid",
            "material",
            "resolution",
            "modes",
            "detail",
            "points",
        ];
        let [_, mesh, sounds, size, wall, solid, material, resolution, modes, detail, points] =
            root.fields("a design", names, problems)?;
        let mut count = |value: Option<&Value>, name, (least, most): (usize, usize)| {
            Some(value?.integer(name, least as i64, most as i64, problems)? as usize)
        };
        let resolution = count(resolution, "resolution", RESOLUTIONS)
            .map_or(Resolution::Unknowns(USUAL_UNKNOWNS), Resolution::Cells);
        let modes = count(modes, "modes", (2, 100)).unwrap_or(30);
        let detail = count(detail, "detail", (2, 256)).unwrap_or(USUAL_DETAIL);
        let points = count(points, "points", (1, MAX_POINTS)).unwrap_or(instrument::USUAL_POINTS);
        let shaping = Shaping {
            size_m: size.and_then(|it| it.number("size", SIZE_M.0, SIZE_M.1, problems)),
            wall_m: wall.and_then(|it| it.number("wall", 0.0, SIZE_M.1, problems)),
            is_solid: solid.and_then(|it| switch(it, "solid", problems)).unwrap_or(false),
        };
        if let Some(solid) = solid.filter(|_| shaping.is_solid && wall.is_some()) {
            problems.add(solid.at(), "an object cannot be solid and have a wall");
        }
        let material = material.and_then(|value| {
            let name = if let Data::Word(word) = &value.data {
                word
            } else {
                value.text("material", problems)?
            };
            Material::parse(name).map_err(|cause| problems.add(value.at(), cause)).ok()
        });
        let mesh = root
            .required(mesh, "mesh", problems)
            .and_then(|it| existing(path, it, "mesh", problems));
        let (sounds, places) = listed(path, root.required(sounds, "sounds", problems)?, problems)?;
        let (mesh, material) =
            (mesh.filter(|_| problems.is_empty())?, material.unwrap_or(Material::STEEL));

        let shaped = shape(&mesh, shaping, resolution, &material);
        let (surface, solid) = shaped.map_err(|problem| problems.extend(vec![problem])).ok()?;
        let metres_per_unit = surface.metres_per_unit;
        let placement = |Place { sound, point, at }| {
            let spot = spot_at(&solid, point, metres_per_unit);
            Some(Placement { sound, spot: spot.map_err(|cause| problems.add(at, cause)).ok()? })
        };
        let placements = places.into_iter().filter_map(placement).collect();
        let description =
            describe(&surface, &solid, &material).iter().map(|it| in_fields(it)).collect();
        Some(Self {
            path: path.into(),
            mesh,
            solid: solid.into(),
            metres_per_unit,
            description,
            material,
            modes,
            detail,
            points,
            sounds,
            placements,
        })
    }

    pub fn fault(&self, cause: String) -> Problem {
        Problem::in_file(&self.mesh, in_fields(&cause))
    }

    pub fn sound_name(&self, sound: usize) -> String {
        self.sounds[sound].file_name().unwrap_or_default().to_string_lossy().into()
    }

    /// As `at` would have it.
    pub fn place_of(&self, spot: usize) -> String {
        written(&(self.solid.spots[spot].place_m / self.metres_per_unit))
    }
}

/// A sound's `at` in the mesh's own units, and the byte where it is written.
struct Place {
    sound: usize,
    point: Point,
    at: usize,
}

/// Each file once, and the places that they are given.
fn listed(
    design: &Path,
    list: &Value,
    problems: &mut Problems,
) -> Option<(Vec<PathBuf>, Vec<Place>)> {
    let items = list.list("sounds", problems)?;
    if !(1..=MAX_SOUNDS).contains(&items.len()) {
        problems.add(list.at(), format!("sounds must list 1 to {MAX_SOUNDS}, not {}", items.len()));
        return None;
    }
    let (mut sounds, mut places) = (Vec::new(), Vec::new());
    for item in items {
        let Some([name, at]) = item.fields("a sound", ["file", "at"], problems) else { continue };
        let name = item.required(name, "file", problems);
        let Some(file) = name.and_then(|it| existing(design, it, "file", problems)) else {
            continue;
        };
        let sound = sounds.iter().position(|it| *it == file).unwrap_or(sounds.len());
        if sound == sounds.len() {
            sounds.push(file);
        }
        places.extend(
            at.and_then(|at| Some(Place { sound, point: point(at, problems)?, at: at.at() })),
        );
    }
    Some((sounds, places))
}

fn spot_at(solid: &Solid, point: Point, metres_per_unit: f64) -> Result<usize, String> {
    let (place_m, bounds) = (point * metres_per_unit, solid.bounds());
    let spot = solid.spot_nearest(&place_m);
    if (solid.spots[spot].place_m - place_m).norm() <= FARTHEST_SHARE * bounds.sides().max() {
        return Ok(spot);
    }
    let [from, to] = [bounds.low, bounds.high].map(|it| written(&(it / metres_per_unit)));
    Err(format!(
        "this point is not near the surface, which lies between {from} and {to} in the mesh's own units"
    ))
}

fn written(point: &Point) -> String {
    let decimals = (3.0 - point.amax().max(1e-9).log10()).clamp(0.0, 9.0) as usize;
    format!("[{:.decimals$}, {:.decimals$}, {:.decimals$}]", point.x, point.y, point.z)
}

fn switch(value: &Value, name: &str, problems: &mut Problems) -> Option<bool> {
    let word =
        if let Data::Word(word) = &value.data { word.to_lowercase().parse().ok() } else { None };
    word.or_else(|| value.mismatch(name, "true or false", problems))
}

fn existing(design: &Path, value: &Value, name: &str, problems: &mut Problems) -> Option<PathBuf> {
    let path = file::resolve(file::folder_of(design), value.text(name, problems)?);
    if !path.is_file() {
        problems.add(value.at(), format!("there is no file {}", path.display()));
    }
    Some(path)
}

fn shape(
    path: &Path,
    shaping: Shaping,
    resolution: Resolution,
    material: &Material,
) -> Result<(Surface, Solid), Problem> {
    let fault = |cause: String| Problem::in_file(path, in_fields(&cause));
    let surface = Surface::of(&mesh::read(path)?, shaping).map_err(fault)?;
    let limits = Limits { cells: MAX_CELLS, ..Limits::default() };
    let solid = Solid::of(&surface, resolution, Order::Quadratic, material.poisson, limits)
        .map_err(fault)?;
    Ok((surface, solid))
}
