//! What the parameters are at any place: the landmarks' values, mixed over their Delaunay triangles.

use bunraku_node::{Chart, Mark, Param, Scale};
use delaunator::{Point, triangulate};

use super::Landmarks;

/// Three landmarks, with shares that add up to 1.
type Mix = [(usize, f64); 3];

/// A triangle with less than half this area is three landmarks in a row, but for rounding.
const SLIVER: f32 = 1e-6;

pub struct Terrain {
    pub places: Vec<[f32; 2]>,
    /// Whether each has a plot.
    is_plotted: Vec<bool>,
    /// For each target, with its value at each landmark; none if no landmark sets it.
    values: Vec<(Param, Vec<f32>)>,
    triangles: Vec<[usize; 3]>,
    /// The triangles' sides. Landmarks in a row have no triangles, and a chain of these.
    edges: Vec<[usize; 2]>,
}

impl Terrain {
    pub fn new(landmarks: &Landmarks, targets: &[(String, Param)]) -> Self {
        let places = Vec::from_iter(landmarks.list.iter().map(|it| it.place));
        let column = |(name, param): &(String, Param)| {
            let own = landmarks.list.iter().map(|it| it.value_of(name));
            let first = own.clone().flatten().next();
            (*param, own.filter_map(|it| Some(param.fit(it.or(first)?))).collect())
        };
        let points =
            Vec::from_iter(places.iter().map(|&[x, y]| Point { x: x.into(), y: y.into() }));
        let mesh = triangulate(&points);
        let (triangles, mut edges) = without_slivers(mesh.triangles.as_chunks().0, &places);
        if mesh.is_empty() {
            // Along whichever way the row runs farther.
            let extent = |axis: usize| {
                places.iter().map(|it| (it[axis] - places[0][axis]).abs()).sum::<f32>()
            };
            let axis = usize::from(extent(1) > extent(0));
            let mut chain = Vec::from_iter(0..places.len());
            chain.sort_by(|&a, &b| places[a][axis].total_cmp(&places[b][axis]));
            edges.extend(chain.windows(2).map(|it| [it[0], it[1]]));
        }
        Self {
            is_plotted: landmarks.list.iter().map(|it| !it.spikes.is_empty()).collect(),
            values: targets.iter().map(column).collect(),
            triangles,
            edges,
            places,
        }
    }

    pub fn chart(&self, landmarks: &Landmarks) -> Chart {
        let marks = landmarks.list.iter().map(|it| {
            let seconds = it.spikes.iter().fold(0.05, |last: f32, it| last.max(it.seconds));
            let dots =
                it.spikes.iter().map(|it| [it.seconds / seconds, it.height().clamp(0.0, 1.0)]);
            Mark { name: it.name.clone(), place: it.place, dots: dots.collect() }
        });
        Chart { marks: marks.collect(), lines: self.edges.clone() }
    }

    /// Outside the hull, that of the nearest place on it.
    fn mix(&self, place: [f32; 2]) -> Option<Mix> {
        let to = |landmark: usize| {
            [0, 1].map(|it| f64::from(self.places[landmark][it]) - f64::from(place[it]))
        };
        let area = |a: usize, b: usize| to(a)[0] * to(b)[1] - to(a)[1] * to(b)[0];
        let inside = self.triangles.iter().find_map(|&[a, b, c]| {
            let whole = area(b, c) + area(c, a) + area(a, b);
            let mix = [(a, area(b, c) / whole), (b, area(c, a) / whole), (c, area(a, b) / whole)];
            mix.iter().all(|it| it.1 >= -1e-9).then_some(mix)
        });
        let alone = (self.places.len() == 1).then_some([0, 0]);
        let on_edges = self.edges.iter().copied().chain(alone).map(|[a, b]| {
            let (from, along) = (to(a), [0, 1].map(|it| to(b)[it] - to(a)[it]));
            let length = along[0].hypot(along[1]).max(1e-12);
            let share =
                (-(from[0] * along[0] + from[1] * along[1]) / length.powi(2)).clamp(0.0, 1.0);
            let away = (from[0] + share * along[0]).hypot(from[1] + share * along[1]);
            (away, [(a, 1.0 - share), (b, share), (a, 0.0)])
        });
        let own = self.places.iter().position(|it| *it == place);
        let own = own.map(|it| [(it, 1.0), (it, 0.0), (it, 0.0)]);
        own.or(inside).or_else(|| on_edges.min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1))
    }

    pub fn set(&self, place: [f32; 2], stored: &mut [f32]) {
        let Some(mix) = self.mix(place) else { return };
        for ((param, values), stored) in
            self.values.iter().zip(stored).filter(|it| !it.0.1.is_empty())
        {
            *stored = blend(param, mix.map(|(landmark, share)| (values[landmark], share)));
        }
    }

    /// A landmark that has these values, and no plot.
    pub fn unplotted(&self, stored: &[f32]) -> Option<usize> {
        (0..self.places.len()).filter(|&it| !self.is_plotted[it]).find(|&landmark| {
            let is_its = |((_, values), stored): (&(_, Vec<f32>), _)| {
                values.get(landmark).is_none_or(|it| it == stored)
            };
            self.values.iter().zip(stored).all(is_its)
        })
    }
}

/// The triangles that have an inside, and every side that does not skip a landmark.
fn without_slivers(all: &[[usize; 3]], places: &[[f32; 2]]) -> (Vec<[usize; 3]>, Vec<[usize; 2]>) {
    let along = |[a, b]: [usize; 2]| [0, 1].map(|it| places[b][it] - places[a][it]);
    let sides =
        |&[a, b, c]: &[usize; 3]| [[a, b], [b, c], [c, a]].map(|[a, b]| [a.min(b), a.max(b)]);
    let (triangles, slivers): (Vec<_>, Vec<_>) = all.iter().partition(|&&[a, b, c]| {
        let (one, other) = (along([a, b]), along([a, c]));
        (one[0] * other[1] - one[1] * other[0]).abs() > SLIVER
    });
    let length = |side: &[usize; 2]| along(*side)[0].hypot(along(*side)[1]);
    let longest = |it| sides(it).into_iter().max_by(|a, b| length(a).total_cmp(&length(b)));
    let skipping = Vec::from_iter(slivers.iter().filter_map(longest));
    let mut edges = Vec::from_iter(all.iter().flat_map(sides).filter(|it| !skipping.contains(it)));
    edges.sort_unstable();
    edges.dedup();
    (triangles, edges)
}

fn blend(param: &Param, parts: [(f32, f64); 3]) -> f32 {
    let heaviest = parts.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |it| it.0);
    let mean =
        |scale: &dyn Fn(f64) -> f64| parts.iter().map(|it| it.1 * scale(it.0.into())).sum::<f64>();
    match param.scale {
        _ if parts.iter().all(|it| it.0 == heaviest || it.1 == 0.0) => heaviest,
        Scale::Toggle | Scale::Choice(_) => heaviest,
        Scale::Linear | Scale::Integer => param.fit(mean(&|it| it) as f32),
        Scale::Log => {
            // Ratios cannot reach zero, so the scale goes on in a straight line under the knob's end.
            let low = f64::from(param.knob.0);
            let mean = mean(&|it| if it > low { (it / low).ln() } else { it / low - 1.0 });
            param.fit((low * if mean > 0.0 { mean.exp() } else { mean + 1.0 }) as f32)
        }
    }
}
