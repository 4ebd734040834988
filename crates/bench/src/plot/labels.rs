//! Finds each label a place near its point.
//!
//! The places tried lie on widening rings around the point. Each label in turn takes the one that
//! is cheapest, given the others, and a few rounds of that let early labels make way for late ones.

use std::f64::consts::TAU;

pub(super) const FONT_SIZE: f64 = 13.0;
/// No less than the mean width of a bold character in the usual sans-serif faces.
pub(super) const CHARACTER_WIDTH: f64 = 0.66 * FONT_SIZE;
pub(super) const MARKER_RADIUS: f64 = 4.0;

/// Distances from a point to the edge of its label.
const GAPS: [f64; 7] = [6.0, 10.0, 15.0, 22.0, 30.0, 40.0, 52.0];
const DIRECTIONS: u32 = 24;
const ROUNDS: usize = 4;

// Costs, in pixels of distance that are worth going to avoid each.
const COVERING: f64 = 1000.0;
const ON_A_LINE: f64 = 40.0;
const LEADER_CROSSING: f64 = 25.0;
const NEARER_TO_ANOTHER: f64 = 12.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Rect {
    pub(super) centre: Point,
    pub(super) half_width: f64,
    pub(super) half_height: f64,
}

impl Point {
    pub(super) fn distance(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    fn square(self, radius: f64) -> Rect {
        Rect { centre: self, half_width: radius, half_height: radius }
    }
}

impl Rect {
    pub(super) fn nearest_to(&self, point: Point) -> Point {
        let Self { centre: Point { x, y }, half_width, half_height } = *self;
        Point {
            x: point.x.clamp(x - half_width, x + half_width),
            y: point.y.clamp(y - half_height, y + half_height),
        }
    }

    fn gap(&self, point: Point) -> f64 {
        self.nearest_to(point).distance(point)
    }

    fn overlaps(&self, other: &Self) -> bool {
        (self.centre.x - other.centre.x).abs() < self.half_width + other.half_width
            && (self.centre.y - other.centre.y).abs() < self.half_height + other.half_height
    }

    fn contains(&self, other: &Self) -> bool {
        (self.centre.x - other.centre.x).abs() <= self.half_width - other.half_width
            && (self.centre.y - other.centre.y).abs() <= self.half_height - other.half_height
    }

    fn is_crossed_by(&self, [from, to]: [Point; 2]) -> bool {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let centre = Point { x: from.x + dx / 2.0, y: from.y + dy / 2.0 };
        let bounds = Self { centre, half_width: dx.abs() / 2.0, half_height: dy.abs() / 2.0 };
        let off_line = (self.centre.x - from.x) * dy - (self.centre.y - from.y) * dx;
        self.overlaps(&bounds)
            && off_line.abs() <= self.half_width * dy.abs() + self.half_height * dx.abs()
    }
}

/// What is drawn in a panel before its labels.
pub(super) struct Scene<'a> {
    pub(super) frame: Rect,
    pub(super) points: Vec<(Point, &'a str)>,
    pub(super) lines: Vec<[Point; 2]>,
}

impl Scene<'_> {
    /// The box of each point's label.
    pub(super) fn place_labels(&self) -> Vec<Rect> {
        let mut placed: Vec<Rect> =
            self.points.iter().map(|(point, _)| point.square(0.0)).collect();
        for index in (0..ROUNDS).flat_map(|_| 0..self.points.len()) {
            let costed = self.places(index).map(|place| (self.cost(index, &place, &placed), place));
            if let Some((_, cheapest)) = costed.min_by(|a, b| a.0.total_cmp(&b.0)) {
                placed[index] = cheapest;
            }
        }
        placed
    }

    fn places(&self, index: usize) -> impl Iterator<Item = Rect> {
        let (point, text) = self.points[index];
        let half_width = text.chars().count() as f64 * CHARACTER_WIDTH / 2.0 + 1.5;
        let half_height = FONT_SIZE / 2.0;
        GAPS.into_iter().flat_map(move |gap| {
            (0..DIRECTIONS).map(move |turn| {
                let (sin, cos) = (TAU * f64::from(turn) / f64::from(DIRECTIONS)).sin_cos();
                let x = point.x + cos * gap + (2.0 * cos).clamp(-1.0, 1.0) * half_width;
                let y = point.y + sin * gap + (2.0 * sin).clamp(-1.0, 1.0) * half_height;
                Rect { centre: Point { x, y }, half_width, half_height }
            })
        })
    }

    fn cost(&self, index: usize, place: &Rect, placed: &[Rect]) -> f64 {
        let charge = |applies: bool, cost: f64| if applies { cost } else { 0.0 };
        let own = self.points[index].0;
        let (gap, leader) = (place.gap(own), [own, place.nearest_to(own)]);
        let mut cost = gap + charge(!self.frame.contains(place), COVERING);
        // Beside a point is easier to read than above or below it.
        cost += (place.centre.y - own.y).abs() / 10.0;
        cost += charge(self.lines.iter().any(|&line| place.is_crossed_by(line)), ON_A_LINE);
        for (other, (&(point, _), label)) in self.points.iter().zip(placed).enumerate() {
            if other == index {
                continue;
            }
            let marker = point.square(MARKER_RADIUS + 1.0);
            let crossing = label.is_crossed_by(leader)
                || marker.is_crossed_by(leader)
                || place.is_crossed_by([point, label.nearest_to(point)]);
            cost += charge(place.overlaps(label) || place.overlaps(&marker), COVERING)
                + charge(crossing, LEADER_CROSSING)
                + charge(place.gap(point) < gap.min(GAPS[2]), NEARER_TO_ANOTHER);
        }
        cost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ORIGIN: Point = Point { x: 0.0, y: 0.0 };

    #[test]
    fn a_line_crosses_only_what_it_passes_through() {
        let line = [ORIGIN, Point { x: 10.0, y: 10.0 }];
        let crossed = |(x, y)| Point { x, y }.square(1.0).is_crossed_by(line);
        assert_eq!([(5.0, 6.0), (8.0, 2.0), (15.0, 15.0)].map(crossed), [true, false, false]);
    }

    #[test]
    fn crowded_labels_cover_nothing_and_stay_in_the_frame() {
        let column = (0..9).map(|step| (Point { x: 85.0, y: f64::from(step) * 5.0 }, "19"));
        let scene =
            Scene { frame: ORIGIN.square(100.0), points: column.collect(), lines: Vec::new() };
        let labels = scene.place_labels();
        for (index, label) in labels.iter().enumerate() {
            assert!(scene.frame.contains(label));
            assert!(!labels[..index].iter().any(|other| other.overlaps(label)));
            assert!(scene.points.iter().all(|&(point, _)| label.gap(point) >= MARKER_RADIUS));
        }
    }
}
