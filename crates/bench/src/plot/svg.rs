//! Draws the two panels, which share their size axis.

use super::axis::{Axis, show_tick};
use super::labels::{CHARACTER_WIDTH, FONT_SIZE, MARKER_RADIUS, Point, Rect, Scene};
use super::{Series, rank};
use crate::contender::split_name;
use crate::results::Row;

/// About the width of a README on the web, so that the text is shown at its own size.
const WIDTH: f64 = 880.0;
const HEIGHT: f64 = 560.0;
const LEFT: f64 = 64.0;
const TOP: f64 = 68.0;
const PANEL_WIDTH: f64 = 390.0;
const PANEL_HEIGHT: f64 = 416.0;
const PANEL_GAP: f64 = 20.0;
const BOTTOM: f64 = TOP + PANEL_HEIGHT;
/// A label further than this from its point is joined to it.
const LONGEST_UNJOINED: f64 = 9.0;

const INK: &str = "#24292f";
const GRID: &str = "#e6e8eb";
/// Dark enough for text on white.
const COLOURS: [&str; 12] = [
    "#d1242f", "#0969da", "#1a7f37", "#8250df", "#9a6700", "#57606a", "#0b8793", "#bf3989",
    "#e16f24", "#0a3069", "#6b7d00", "#000000",
];

pub(super) fn draw(series: &[Series], caption: &str) -> String {
    let sizes = Axis::linear(&rows(series).map(Row::percent).collect::<Vec<_>>());
    let mut svg = Svg(vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}" text-anchor="middle" fill="{INK}">"#
        ),
        "<title>Archive size against the speed of creating and extracting</title>".into(),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
    ]);
    svg.legend(series);
    let side = Point { x: 16.0, y: TOP + PANEL_HEIGHT / 2.0 };
    let upright = format!(r#"transform="rotate(-90 {} {})""#, side.x, side.y);
    svg.text(side, "Archive size, % of the input", &upright);
    for &tick in &sizes.ticks {
        let at = Point { x: LEFT - 8.0, y: height_of(&sizes, tick) };
        svg.text(at, &show_tick(tick), r#"text-anchor="end""#);
    }
    Panel::new(series, &sizes, LEFT, |row| row.create).draw(&mut svg, "Create");
    let second = LEFT + PANEL_WIDTH + PANEL_GAP;
    Panel::new(series, &sizes, second, |row| row.extract).draw(&mut svg, "Extract");
    svg.text(Point { x: WIDTH / 2.0, y: HEIGHT - 15.0 }, caption, r#"opacity="0.75""#);
    svg.0.join("\n") + "\n</svg>\n"
}

fn rows(series: &[Series]) -> impl Iterator<Item = &Row> {
    series.iter().flat_map(|series| &series.rows)
}

fn coloured(series: &[Series]) -> impl Iterator<Item = (&Series, &'static str)> {
    series.iter().zip(COLOURS.into_iter().cycle())
}

fn height_of(sizes: &Axis, percent: f64) -> f64 {
    BOTTOM - sizes.share(percent) * PANEL_HEIGHT
}

struct Panel<'a> {
    series: &'a [Series],
    sizes: &'a Axis,
    speeds: Axis,
    left: f64,
    seconds: fn(&Row) -> f64,
}

impl<'a> Panel<'a> {
    fn new(series: &'a [Series], sizes: &'a Axis, left: f64, seconds: fn(&Row) -> f64) -> Self {
        let speeds: Vec<_> =
            rows(series).map(|row| row.megabytes_per_second(seconds(row))).collect();
        Self { series, sizes, speeds: Axis::logarithmic(&speeds), left, seconds }
    }

    fn across(&self, speed: f64) -> f64 {
        self.left + self.speeds.share(speed) * PANEL_WIDTH
    }

    fn point(&self, row: &Row) -> Point {
        let speed = row.megabytes_per_second((self.seconds)(row));
        Point { x: self.across(speed), y: height_of(self.sizes, row.percent()) }
    }

    fn draw(&self, svg: &mut Svg, title: &str) {
        let centre = Point { x: self.left + PANEL_WIDTH / 2.0, y: TOP + PANEL_HEIGHT / 2.0 };
        svg.text(Point { y: TOP - 14.0, ..centre }, title, r#"font-size="16" font-weight="bold""#);
        svg.text(Point { y: BOTTOM + 34.0, ..centre }, "Speed, MB/s (logarithmic)", "");
        self.draw_grid(svg);

        let frame = Rect { centre, half_width: PANEL_WIDTH / 2.0, half_height: PANEL_HEIGHT / 2.0 };
        let mut scene = Scene { frame, points: Vec::new(), lines: Vec::new() };
        let mut colours = Vec::new();
        for (Series { rows, .. }, colour) in coloured(self.series) {
            for pair in rows.windows(2).filter(|pair| rank(&pair[0]).is_some()) {
                let line = [self.point(&pair[0]), self.point(&pair[1])];
                svg.line(line, colour, 1.75);
                scene.lines.push(line);
            }
            for row in rows {
                // A point with no line is easier to know by its name than by its colour.
                let text =
                    if rows.len() == 1 { &row.contender } else { split_name(&row.contender).1 };
                scene.points.push((self.point(row), text));
                colours.push(colour);
            }
        }
        for ((&(point, text), label), colour) in
            scene.points.iter().zip(scene.place_labels()).zip(colours)
        {
            let edge = label.nearest_to(point);
            if edge.distance(point) > LONGEST_UNJOINED {
                svg.line([point, edge], colour, 0.6);
            }
            svg.marker(point, colour);
            svg.label(label.centre, text, colour);
        }
    }

    fn draw_grid(&self, svg: &mut Svg) {
        let left = self.left;
        for &tick in &self.sizes.ticks {
            let y = height_of(self.sizes, tick);
            svg.line([left, left + PANEL_WIDTH].map(|x| Point { x, y }), GRID, 1.0);
        }
        for &tick in &self.speeds.ticks {
            let x = self.across(tick);
            svg.line([TOP, BOTTOM].map(|y| Point { x, y }), GRID, 1.0);
            svg.text(Point { x, y: BOTTOM + 14.0 }, &show_tick(tick), "");
        }
        svg.0.push(format!(
            r#"<rect x="{left}" y="{TOP}" width="{PANEL_WIDTH}" height="{PANEL_HEIGHT}" fill="none" stroke="{INK}" stroke-opacity="0.4"/>"#
        ));
    }
}

/// The elements so far.
struct Svg(Vec<String>);

impl Svg {
    fn line(&mut self, [from, to]: [Point; 2], colour: &str, width: f64) {
        self.0.push(format!(
            r#"<path d="M{:.1} {:.1}L{:.1} {:.1}" stroke="{colour}" stroke-width="{width}"/>"#,
            from.x, from.y, to.x, to.y
        ));
    }

    fn marker(&mut self, Point { x, y }: Point, colour: &str) {
        self.0.push(format!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{MARKER_RADIUS}" fill="{colour}" stroke="white" stroke-width="0.75"/>"#
        ));
    }

    /// Writes `text` with the middle of its digits at the height of the point.
    fn text(&mut self, Point { x, y }: Point, text: &str, attributes: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;");
        let baseline = y + 0.36 * FONT_SIZE;
        self.0.push(format!(r#"<text x="{x:.1}" y="{baseline:.1}" {attributes}>{text}</text>"#));
    }

    fn label(&mut self, centre: Point, text: &str, colour: &str) {
        self.text(centre, text, &format!(r#"fill="{colour}" font-weight="bold""#));
    }

    fn legend(&mut self, series: &[Series]) {
        const MARKER_ROOM: f64 = 12.0;
        let width = |series: &Series| series.family.len() as f64 * CHARACTER_WIDTH;
        let taken: f64 = series.iter().map(|series| MARKER_ROOM + width(series)).sum();
        let spacing = ((WIDTH - taken) / (series.len() + 1) as f64).min(28.0);
        let (mut x, y) = ((WIDTH - taken - spacing * (series.len() - 1) as f64) / 2.0, 22.0);
        for (series, colour) in coloured(series) {
            self.marker(Point { x: x + MARKER_RADIUS, y }, colour);
            self.label(
                Point { x: x + MARKER_ROOM + width(series) / 2.0, y },
                &series.family,
                colour,
            );
            x += MARKER_ROOM + width(series) + spacing;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::example;

    fn series() -> [Series; 1] {
        let rows = [("pleat-ppm", 25, 4.0), ("pleat-1", 30, 1.0), ("pleat-9", 20, 10.0)];
        let rows = rows.map(|(name, size, time)| example("total", name, size, time)).into();
        [Series { family: "pleat".into(), rows }]
    }

    #[test]
    fn faster_is_further_right_and_smaller_is_lower() {
        let (series, sizes) = (series(), Axis::linear(&[20.0, 30.0]));
        let panel = Panel::new(&series, &sizes, LEFT, |row| row.create);
        let [fast, small] = [1, 2].map(|index| panel.point(&series[0].rows[index]));
        assert_eq!([fast.x, small.x], [panel.across(100.0), panel.across(10.0)]);
        assert!(LEFT < small.x && small.x < fast.x && fast.x < LEFT + PANEL_WIDTH);
        assert!(TOP < fast.y && fast.y < small.y && small.y < BOTTOM);
    }

    #[test]
    fn both_panels_label_every_point_and_join_only_the_levels() {
        let svg = draw(&series(), "a<b&c");
        assert_eq!(svg.matches(">ppm</text>").count(), 2);
        assert_eq!(svg.matches(r#"stroke-width="1.75""#).count(), 2);
        assert!(svg.contains(">a&lt;b&amp;c</text>"));
    }
}
