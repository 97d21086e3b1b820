//! Lines and dots on two axes.

use super::canvas::{Canvas, MARGIN, Screen, Shape, stroke, text_width};
use super::{Axis, Chart, Mark, Palette, Series};

const HEIGHT: f64 = 240.0;
/// A line with more points than this shows them only on hover.
const MOST_VISIBLE_DOTS: usize = 16;

pub fn draw(canvas: &mut Canvas, chart: &Chart, y_axis: &Axis, palette: &Palette) {
    let screen = canvas.screen;
    let (left, right) = match screen {
        Screen::Wide => (84.0, screen.width() - 32.0),
        Screen::Phone => (78.0, screen.width() - 12.0),
    };
    let colours = palette.colours(&chart.series);
    canvas.legend(&chart.series, &colours);
    let top = canvas.cursor + if chart.x_lines.is_empty() { 8.0 } else { 18.0 };
    let bottom = top + HEIGHT;

    let points = || {
        let plotted = chart
            .series
            .iter()
            .flat_map(|series| series.points.iter().copied());
        plotted.chain(chart.markers.iter().map(|&(x, y, _)| (x, y)))
    };
    let xs = points()
        .map(|point| point.0)
        .chain(chart.x_lines.iter().map(|line| line.0));
    let ys = points()
        .map(|point| point.1)
        .chain(chart.y_lines.iter().map(|line| line.0));
    let (x_scale, y_scale) = (
        chart.x.fit(xs, (left, right)),
        y_axis.fit(ys, (bottom, top)),
    );
    let place = |(x, y): (f64, f64)| (x_scale.pixel(x), y_scale.pixel(y));
    let describe = |name: &str, (x, y): (f64, f64)| {
        format!("{name}: {}, {}", chart.x.describe(x), y_axis.describe(y))
    };

    let turned = format!(
        "translate({} {}) rotate(-90)",
        MARGIN + 4.0,
        top + HEIGHT / 2.0
    );
    let label = Shape::text(0.0, 0.0, &y_axis.label).with("transform", turned);
    let mut shapes = vec![label.class("quiet").anchor("middle")];
    for (y, label) in y_scale.ticks() {
        shapes.push(Shape::path(&[(left, y), (right, y)]).class("grid"));
        shapes.push(
            Shape::text(left - 8.0, y, label)
                .class("quiet")
                .anchor("end"),
        );
    }
    canvas.add("axis", shapes);
    canvas.x_axis(&chart.x, &x_scale, (top, bottom), (left + right) / 2.0);
    canvas.x_lines(&chart.x_lines, &x_scale, (top, bottom));

    let mut layers: Vec<_> = chart.series.iter().zip(&colours).collect();
    layers.sort_by_key(|(series, _)| (!series.muted, !series.dashed));
    for (layer, &(series, colour)) in layers.iter().enumerate() {
        let mut shapes = Vec::new();
        if series.mark != Mark::Dots {
            let pixels: Vec<_> = series.points.iter().copied().map(place).collect();
            let line = stroke(&pixels, series, colour).hover(&series.name);
            let twins = layers[..layer]
                .iter()
                .filter(|(other, _)| !other.muted && other.points == series.points);
            // Gaps let the lines that it covers exactly show through.
            shapes.push(match twins.count() {
                0 => line,
                covered => line.with(
                    "stroke-dasharray",
                    format!("{} {}", 18 / (covered + 1), 18 - 18 / (covered + 1)),
                ),
            });
        }
        let shows_dots = screen == Screen::Wide || series.points.len() <= MOST_VISIBLE_DOTS;
        if series.mark == Mark::Dots || (series.mark == Mark::Line && !series.muted && shows_dots) {
            for &point in &series.points {
                shapes.push(dot(place(point), series, colour).hover(describe(&series.name, point)));
            }
        }
        canvas.add("series", shapes);
    }

    for (value, label) in &chart.y_lines {
        let y = y_scale.pixel(*value);
        let line = Shape::path(&[(left, y), (right, y)]).class("reference");
        let text = Shape::text(left + 6.0, y - 9.0, label).class("label quiet");
        canvas.add(
            "references",
            vec![line.hover(y_axis.describe(*value)), text],
        );
    }
    let mut taken = Vec::new();
    for (x, y, name) in &chart.markers {
        let ring = Shape::circle(place((*x, *y)), 7.5).class("ring");
        let label = marker_label(screen, place((*x, *y)), name, &mut taken);
        canvas.add("marker", vec![ring.hover(describe(name, (*x, *y))), label]);
    }
}

fn dot(centre: (f64, f64), series: &Series, colour: &str) -> Shape {
    let crowded = series.points.len() > MOST_VISIBLE_DOTS;
    match (series.mark, crowded) {
        (Mark::Line, true) => Shape::circle(centre, 4.5)
            .with("fill", colour)
            .class("unseen"),
        (Mark::Line, false) | (_, true) => {
            Shape::circle(centre, 3.0).painted(colour, series.dashed)
        }
        (_, false) if series.muted => Shape::circle(centre, 3.5).painted(colour, series.dashed),
        (_, false) => Shape::circle(centre, 5.0).painted(colour, series.dashed),
    }
}

/// Beside its ring, on the side with room, and clear of the labels in `taken` (left, right, height).
fn marker_label(
    screen: Screen,
    (x, y): (f64, f64),
    name: &str,
    taken: &mut Vec<(f64, f64, f64)>,
) -> Shape {
    let label = screen.label(name);
    let width = text_width(&label);
    let (anchor, x, left) = match x + 11.0 + width < screen.width() {
        true => ("start", x + 11.0, x + 11.0),
        false if x - 11.0 < width => ("start", MARGIN, MARGIN),
        false => ("end", x - 11.0, x - 11.0 - width),
    };
    let is_clear = |y: &f64| {
        (taken.iter())
            .all(|other| other.1 < left || other.0 > left + width || (other.2 - y).abs() > 12.0)
    };
    let mut heights = [-11.0, 11.0, -24.0, 24.0]
        .into_iter()
        .map(|offset| y + offset);
    let y = heights.find(is_clear).unwrap_or(y);
    taken.push((left, left + width, y));
    Shape::text(x, y, label).class("label").anchor(anchor)
}
