//! Suggests markers: finds the eyes and the mouth of each face by how its shared shapes move it.
//! Both faces must stand upright, look along +Z and be roughly symmetric.

use super::face::Face;
use super::geometry::{Vector, least, peak};
use super::markers::Marker;
use super::names::is_of_the_mouth;
use super::repertoire::Example;

/// The shapes that part the lips, the clearest first.
const OPENINGS: [&str; 6] = ["jawOpen", "aa", "oh", "ee", "mouthFunnel", "ou"];

pub fn suggest(source: &Face, target: &Face, examples: &[Example]) -> Vec<Marker> {
    let find = |face, side: fn(&Example) -> &[Vector]| {
        Finder { face, middle: face.middle_x() }
            .all(&Vec::from_iter(examples.iter().map(|it| (&*it.name, side(it)))))
    };
    let (sources, targets) = (find(source, |it| &it.source), find(target, |it| &it.target));
    let mut markers = Vec::<Marker>::new();
    for (label, source) in sources {
        let target = targets.iter().find(|it| it.0 == label).map(|it| it.1);
        let is_free =
            |target: &usize| markers.iter().all(|it| it.source != source && it.target != *target);
        markers.extend(target.filter(is_free).map(|target| Marker { source, target, label }));
    }
    markers
}

struct Finder<'a> {
    face: &'a Face,
    middle: f64,
}

type Found = Vec<(String, usize)>;

impl Finder<'_> {
    fn all(&self, shapes: &[(&str, &[Vector])]) -> Found {
        let named = |name: &str| shapes.iter().find(|it| it.0 == name).map(|it| it.1);
        let mut found = Found::new();
        if let Some(blink) = named("eyeBlinkLeft").or(named("eyeBlinkRight")) {
            self.eyes(blink, &mut found);
        }
        let opening = OPENINGS.into_iter().find_map(named);
        let mouths =
            Vec::from_iter(shapes.iter().filter(|it| is_of_the_mouth(it.0)).map(|it| it.1));
        if let Some(main) = opening.or(mouths.first().copied()) {
            let part = self.most_strained(main);
            let mut corner = self.corner_by_pull(part, &mouths);
            let gap = opening.and_then(|it| Some((it, self.gap(part, it, 0.0)?)));
            if let Some((opening, (lips, parting))) = gap {
                found.extend(["upper lip", "lower lip"].map(String::from).into_iter().zip(lips));
                corner = self.corner_by_gap(part, opening, corner, parting);
            }
            self.both_sides("corner of the mouth", part, corner, &mut found);
        }
        // Where other shapes move most is a vaguer guide, so it only makes up a shortfall.
        let others = shapes.iter().filter(|it| !is_of_the_mouth(it.0) && !it.0.starts_with("eye"));
        for (name, offsets) in others {
            if found.len() < 8 {
                let part = self.most_strained(offsets);
                let (place, _) = self.centre(part, |it| offsets[it].norm_squared().powi(2));
                self.both_sides(name, part, place, &mut found);
            }
        }
        found
    }

    /// The part that a shape bends most. Teeth move far, but keep their form.
    fn most_strained(&self, offsets: &[Vector]) -> &[usize] {
        let areas = &self.face.areas;
        let strain = |part: &&Vec<usize>| {
            let area = part.iter().map(|&it| areas[it]).sum::<f64>().max(f64::MIN_POSITIVE);
            let mean = part.iter().map(|&it| offsets[it] * areas[it]).sum::<Vector>() / area;
            -part.iter().map(|&it| (offsets[it] - mean).norm_squared() * areas[it]).sum::<f64>()
        };
        least(&self.face.parts, strain).map_or(&[], Vec::as_slice)
    }

    /// The weighted middle of a part folded onto its left side, and its spread from side to side.
    fn centre(&self, part: &[usize], weight: impl Fn(usize) -> f64) -> (Vector, f64) {
        let (mut sum, mut squares, mut total) = (Vector::zeros(), 0.0, f64::MIN_POSITIVE);
        for &at in part {
            let (place, weight) = (self.face.rest[at], weight(at) * self.face.areas[at]);
            let out = (place.x - self.middle).abs();
            sum += Vector::new(out, place.y, place.z) * weight;
            squares += out * out * weight;
            total += weight;
        }
        (sum / total, (squares / total - (sum.x / total).powi(2)).max(0.0).sqrt())
    }

    /// Marks the vertex of `part` nearest to a folded place, and its twin across the middle.
    fn both_sides(&self, label: &str, part: &[usize], place: Vector, found: &mut Found) {
        let rest = &self.face.rest;
        let fold =
            |it: usize| Vector::new((rest[it].x - self.middle).abs(), rest[it].y, rest[it].z);
        let Some(own) = least(part, |&&it| (fold(it) - place).norm_squared()) else { return };
        for (side, sign) in [("left", 1.0), ("right", -1.0)] {
            let wanted = Vector::new(self.middle + sign * fold(*own).x, rest[*own].y, rest[*own].z);
            let nearest = least(0..rest.len(), |&it| (rest[it] - wanted).norm_squared());
            found.extend(nearest.map(|it| (format!("{label}, {side}"), it)));
        }
    }

    /// The upper lid is what falls farthest, and the eye is as wide as what moves.
    fn eyes(&self, blink: &[Vector], found: &mut Found) {
        let part = self.most_strained(blink);
        let (lid, _) = self.centre(part, |it| blink[it].y.min(0.0).powi(4));
        let (eye, spread) = self.centre(part, |it| blink[it].norm_squared());
        self.both_sides("upper lid", part, lid, found);
        for (label, sign) in [("inner eye", -1.0), ("outer eye", 1.0)] {
            self.both_sides(label, part, eye + Vector::x() * 2.0 * sign * spread, found);
        }
    }

    /// Nothing else in a mouth goes so far sideways.
    fn corner_by_pull(&self, part: &[usize], mouths: &[&[Vector]]) -> Vector {
        let peaks = Vec::from_iter(mouths.iter().map(|it| peak(it).max(f64::MIN_POSITIVE)));
        let sideways = |at: usize| {
            let shares = mouths.iter().zip(&peaks).map(|(it, peak)| (it[at].x / peak).powi(2));
            shares.sum::<f64>().powi(4)
        };
        self.centre(part, sideways).0
    }

    /// Vowels pull the whole lip sideways, so this goes on out for as long as the lips still part.
    fn corner_by_gap(
        &self,
        part: &[usize],
        opening: &[Vector],
        start: Vector,
        in_the_middle: f64,
    ) -> Vector {
        let outwards = (0..10).map_while(|step| {
            let out = start.x * (1.0 + 0.1 * f64::from(step));
            let (lips, _) = self.gap(part, opening, out).filter(|it| it.1 > 0.3 * in_the_middle)?;
            let between = self.face.bounds(lips).middle();
            Some(Vector::new(out, between.y, between.z))
        });
        outwards.last().unwrap_or(start)
    }

    /// The two points that part fastest on an upright line, so far `out` from the middle, and how fast.
    fn gap(&self, part: &[usize], opening: &[Vector], out: f64) -> Option<([usize; 2], f64)> {
        const SAMPLES: usize = 300;
        let (face, peak, x) = (self.face, peak(opening), self.middle + out);
        let number = face.part_of[*part.first()?];
        let crossing = Vec::from_iter((0..face.triangles.len()).filter(|&it| {
            let corners = face.triangles[it].corners;
            let xs = corners.map(|it| face.rest[it].x);
            face.part_of[corners[0]] == number
                && xs.iter().any(|it| *it <= x)
                && xs.iter().any(|it| *it >= x)
        }));
        let moving =
            face.bounds(part.iter().copied().filter(|&it| opening[it].norm() > 0.05 * peak));
        let (top, height) = (moving.high.y + 0.3 * peak, moving.high.y - moving.low.y + 0.3 * peak);
        let mut column = Vec::from_iter((0..SAMPLES).filter_map(|step| {
            let y = top - height * step as f64 / SAMPLES as f64;
            Some(face.front(crossing.iter().copied(), x, y)?.nearest_corner())
        }));
        column.dedup();
        let pairs = (0..column.len()).flat_map(|low| (0..low).map(move |high| [high, low]));
        let partings = pairs.map(|pair| {
            let [high, low] = pair.map(|it| column[it]);
            let apart = (face.rest[high] - face.rest[low]).norm() + 0.3 * peak;
            ([high, low], (opening[high].y - opening[low].y) / apart)
        });
        least(partings, |it| -it.1).filter(|it| it.1 > 0.0)
    }
}
