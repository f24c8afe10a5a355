//! `object`: from a mesh to a modal model.

mod design;
mod element;
mod instrument;
mod limits;
mod material;
mod quadrature;
mod solid;
mod solver;
mod summary;
mod surface;
mod voxels;

use std::path::PathBuf;
use std::sync::Arc;

use bunraku_formats::{Problem, mesh};
use clap::{Args, Subcommand};

use crate::console::{Outcome, say};
use crate::modal::write_model;
use crate::options::{number, whole_number};
use crate::output;
use element::Order;
use limits::Limits;
use limits::MAX_POINTS;
use material::Material;
use solid::{RESOLUTIONS, Resolution, Solid};
use solver::Solver;
use summary::describe;
use surface::{SIZE_M, Shaping, Surface};

const USUAL_UNKNOWNS: usize = 24_000;
const HIGHEST_HEARD_HZ: f32 = 20_000.0;

#[derive(Subcommand)]
pub enum Command {
    /// Work out how a mesh rings in a material, for Modal and Resonator
    Modes(ModesArgs),
    /// Vary an object's stiffness until it sounds like recordings at the points that you choose
    Design(design::DesignArgs),
}

#[derive(Args)]
pub struct ModesArgs {
    /// An OBJ, STL, glTF, GLB or VRM file
    mesh: PathBuf,
    /// steel, aluminium, bronze, glass, ceramic, wood or plastic; or GPA,POISSON,DENSITY[,ALPHA,BETA]
    #[arg(long, value_name = "NAME", value_parser = Material::parse)]
    material: Material,
    /// The model to write
    #[arg(short, long, value_name = "MODEL.ron")]
    output: PathBuf,
    /// The longest side [default: the mesh's own, taken in metres]
    #[arg(long, value_name = "METRES", value_parser = number(SIZE_M.0, SIZE_M.1))]
    size: Option<f64>,
    /// How many of the lowest modes to find
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = whole_number(1, 1024))]
    modes: usize,
    /// How many strike points to spread over the surface
    #[arg(long, value_name = "N", default_value_t = instrument::USUAL_POINTS, value_parser = whole_number(1, MAX_POINTS))]
    points: usize,
    /// Cells along the longest side [default: as many as give about 24000 unknowns, up to 64]
    #[arg(long, value_name = "CELLS", value_parser = whole_number(RESOLUTIONS.0, RESOLUTIONS.1))]
    resolution: Option<usize>,
    /// Take every surface as a wall of this thickness, so that a closed mesh is hollow
    #[arg(long, value_name = "METRES", value_parser = number(1e-7, SIZE_M.1))]
    wall: Option<f64>,
    /// Cap every opening and fill the inside
    #[arg(long, conflicts_with = "wall")]
    solid: bool,
    /// The finite element
    #[arg(long, value_enum, ignore_case = true, default_value_t = Order::Quadratic)]
    element: Order,
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Modes(args) => modes(&args),
        Command::Design(args) => design::run(&args),
    }
}

fn modes(args: &ModesArgs) -> Outcome {
    let ModesArgs { mesh: path, material, output, .. } = args;
    output::check(&[output], &[path])?;
    let fault = |cause| Problem::in_file(path, cause);
    let shaping = Shaping { size_m: args.size, wall_m: args.wall, is_solid: args.solid };
    let surface = Surface::of(&mesh::read(path)?, shaping).map_err(fault)?;
    let resolution =
        args.resolution.map_or(Resolution::Unknowns(USUAL_UNKNOWNS), Resolution::Cells);
    let limits = Limits { modes: args.modes, ..Limits::default() };
    let solid = Solid::of(&surface, resolution, args.element, material.poisson, limits);
    let solid = Arc::new(solid.map_err(fault)?);
    describe(&surface, &solid, material).iter().for_each(say);

    let modes = Solver::new(solid.clone()).and_then(|it| it.solve(args.modes)).map_err(fault)?;
    let spots = instrument::strike_spots(&solid, &[], args.points);
    let model = instrument::of_material(&solid, &modes, material, &spots).map_err(fault)?;
    write_model(output, &model)?;
    let [low, high] = [0, model.modes.len() - 1].map(|it| model.modes[it].hz);
    say(format!(
        "wrote {}: {} modes from {low:.1} to {high:.1} Hz, and {} strike points",
        output.display(),
        model.modes.len(),
        spots.len()
    ));
    if model.modes.len() < args.modes {
        say(format!(
            "modes that are left out, as too damped or too high to ring: {}",
            args.modes - model.modes.len()
        ));
    }
    if model.root_hz != low || low > HIGHEST_HEARD_HZ {
        say("its lowest mode cannot be heard at its own pitch; check --size");
    }
    Ok(())
}
