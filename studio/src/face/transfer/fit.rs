//! Lays the target on the source, after Sumner and Popović (2004): the markers first, and then the
//! nearest like points, with less and less stiffness.

use super::alignment::{Similarity, Warp};
use super::face::Face;
use super::geometry::{Bounds, Foot, Matrix, Vector, least};
use super::markers::Marker;
use super::repertoire::Example;
use super::search::{Probe, Search, Signatures};
use super::solver::Solver;

/// The distances over which each stage smooths its pulls, as shares of the span.
const STIFFNESSES: [f64; 4] = [0.4, 0.2, 0.1, 0.05];
const STEPS_PER_STAGE: usize = 2;
/// How many triangles are compared while fitting, and at the end.
const CANDIDATES: [usize; 2] = [24, 400];

pub struct Fit {
    pub similarity: Similarity,
    /// About the distance across the eyes and the mouth, in the source's units.
    pub span: f64,
    /// Each vertex of the target, laid on the source.
    pub places: Vec<Vector>,
    /// The point of the source that each matches. Faces of one topology have none.
    pub feet: Option<Vec<Option<Foot>>>,
    /// For each part of the target: whether it is a small one that lies on the source's skin, as a
    /// brow or a drawn mouth does.
    pub rides: Vec<bool>,
}

impl Fit {
    pub fn of_one_topology(source: &Face, target: &Face) -> Result<Self, String> {
        let pairs = Vec::from_iter(source.rest.iter().zip(&target.rest).map(|it| [*it.0, *it.1]));
        Ok(Self {
            similarity: Similarity::between(&pairs).ok_or("its vertices lie in a line")?,
            span: source.moving_bounds().diagonal() / 2.0,
            places: source.rest.clone(),
            feet: None,
            rides: vec![false; target.parts.len()],
        })
    }

    pub fn new(
        source: &Face,
        target: &Face,
        markers: &[Marker],
        examples: &[Example],
    ) -> Result<Self, String> {
        let mut pairs = Vec::from_iter(
            markers.iter().map(|it| [source.rest[it.source], target.rest[it.target]]),
        );
        let similarity = Similarity::between(&pairs)
            .ok_or("the markers lie in a line; spread them over the eyes and the mouth")?;
        let marked = Bounds::of(pairs.iter().map(|it| it[0])).diagonal();
        let span = marked.max(source.moving_bounds().diagonal() / 2.0);
        pairs.iter_mut().for_each(|it| it[1] = similarity.place(it[1]));
        let mut places = Vec::from_iter(target.rest.iter().map(|it| similarity.place(*it)));
        // The warp may flatten a part, and lose its normals.
        let normals = target.normals(&places);
        let size = |part: &Vec<usize>| Bounds::of(part.iter().map(|&it| places[it])).diagonal();
        let is_small = Vec::from_iter(target.parts.iter().map(|it| size(it) < 0.8 * span));
        let whole = Warp::new(&pairs, span);
        for (number, part) in target.parts.iter().enumerate() {
            // A drawn mouth heeds only its own markers, or the eyes' would drag it up the nose.
            let own = pairs.iter().zip(markers).filter(|it| target.part_of[it.1.target] == number);
            let own = Vec::from_iter(own.map(|it| *it.0));
            let own = (is_small[number] && !own.is_empty()).then(|| Warp::new(&own, span));
            part.iter()
                .for_each(|&it| places[it] = own.as_ref().unwrap_or(&whole).place(places[it]));
        }

        let shapes = |side: fn(&Example) -> &[Vector]| Vec::from_iter(examples.iter().map(side));
        let is_skin = skin(source, markers);
        let mut fitter = Fitter {
            searches: [true, false]
                .map(|wanted| Search::new(source, span, |it| is_skin[it] == wanted)),
            theirs: Signatures::new(source.rest.len(), &shapes(|it| &it.source), |it| it),
            ours: Signatures::new(places.len(), &shapes(|it| &it.target), |it| {
                similarity.turn * it
            }),
            normals,
            places,
        };
        let mut is_loose = Vec::from_iter(target.parts.iter().map(|it| fitter.is_loose(it)));
        let mut marks = vec![None; target.rest.len()];
        for marker in markers {
            is_loose[target.part_of[marker.target]] = false;
            marks[marker.target] = Some(source.rest[marker.source]);
        }
        let find = |fitter: &Fitter, at: usize, candidates| {
            Some(fitter.best(at, is_loose[target.part_of[at]], candidates)?.0)
        };

        let start = fitter.places.clone();
        for stiffness in STIFFNESSES {
            let reach =
                |at: usize| stiffness * span / similarity.scale * marks[at].map_or(1.0, |_| 0.02);
            let solver = Solver::new(target, |at| Some(reach(at)))?;
            for _ in 0..STEPS_PER_STAGE {
                let pulls = Vec::from_iter((0..start.len()).map(|at| {
                    let nearest = || Some(find(&fitter, at, CANDIDATES[0])?.sample(&source.rest));
                    marks[at].or_else(nearest).unwrap_or(fitter.places[at]) - start[at]
                }));
                let moves = solver.solve(|_, _| Matrix::identity(), &pulls);
                fitter.places = start.iter().zip(moves).map(|(from, by)| from + by).collect();
            }
        }
        let feet = (0..start.len()).map(|at| find(&fitter, at, CANDIDATES[1])).collect();
        let rides =
            is_small.iter().zip(&is_loose).map(|(is_small, is_loose)| *is_small && !is_loose);
        Ok(Self {
            similarity,
            span,
            feet: Some(feet),
            rides: rides.collect(),
            places: fitter.places,
        })
    }
}

/// For each part of the source, whether it is skin: it has a marker, or is the largest that moves.
fn skin(source: &Face, markers: &[Marker]) -> Vec<bool> {
    let (mut is_skin, mobility) = (vec![false; source.parts.len()], source.mobility());
    let moving_area = |part: &usize| {
        source.parts[*part].iter().map(|&it| source.areas[it] * mobility[it]).sum::<f64>()
    };
    let largest = least(0..is_skin.len(), |it| -moving_area(it));
    markers
        .iter()
        .map(|it| source.part_of[it.source])
        .chain(largest)
        .for_each(|it| is_skin[it] = true);
    is_skin
}

struct Fitter<'a> {
    /// In the source's skin, and in its loose parts.
    searches: [Search<'a>; 2],
    theirs: Signatures,
    ours: Signatures,
    normals: Vec<Vector>,
    places: Vec<Vector>,
}

impl Fitter<'_> {
    fn best(&self, at: usize, is_loose: bool, candidates: usize) -> Option<(Foot, f64)> {
        let probe =
            Probe { place: self.places[at], normal: self.normals[at], signature: self.ours.of(at) };
        self.searches[usize::from(is_loose)].best(&probe, &self.theirs, candidates)
    }

    /// Whether a part is like the source's eyeballs, teeth or tongue. Skin is always close by, so it must win clearly.
    fn is_loose(&self, part: &[usize]) -> bool {
        const SAMPLES: usize = 50;
        let votes = part.iter().step_by(part.len().div_ceil(SAMPLES)).map(|&at| {
            match [false, true]
                .map(|it| self.best(at, it, CANDIDATES[1]).map_or(f64::MAX, |it| it.1))
            {
                [skin, loose] if loose / 2.0 < skin && loose < f64::MAX => 1,
                _ => -1,
            }
        });
        votes.sum::<i32>() > 0
    }
}
