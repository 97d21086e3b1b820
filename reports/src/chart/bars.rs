//! Horizontal bars, which leave room for long names and for any number of rows.

use super::canvas::{Canvas, MARGIN, Screen, Shape, text_width};
use super::{Chart, Palette};

/// Room for the value at the end of the longest bar.
const VALUE_WIDTH: f64 = 72.0;
/// Room for a name above its bars, where there is none beside them.
const NAME_HEIGHT: f64 = 17.0;

/// One series' stretch of a row.
struct Bar {
    series: usize,
    value: f64,
    start: Option<f64>,
    end: f64,
}

pub fn draw(canvas: &mut Canvas, chart: &Chart, rows: &[String], stacked: bool, palette: &Palette) {
    let colours = palette.colours(&chart.series);
    let alone = chart.series.len() == 1 && !stacked;
    if !alone {
        canvas.legend(&chart.series, &colours);
    }
    let (screen, is_narrow) = (canvas.screen, canvas.screen == Screen::Phone);
    let (right, above) = (
        screen.width() - VALUE_WIDTH,
        if is_narrow { NAME_HEIGHT } else { 0.0 },
    );
    let lanes = if stacked { 1 } else { chart.series.len() };
    let thickness = if lanes > 1 || rows.len() > 16 || is_narrow {
        13.0
    } else {
        20.0
    };
    let pitch = lanes as f64 * (thickness + 1.0) + thickness * 0.45 + above;
    let top = canvas.cursor + if chart.x_lines.is_empty() { 2.0 } else { 16.0 };
    let extent = (top, top + pitch * rows.len() as f64);

    let labels: Vec<String> = rows.iter().map(|row| screen.label(row)).collect();
    let widest = labels
        .iter()
        .map(|label| text_width(label))
        .fold(0.0, f64::max);
    let left = if is_narrow {
        MARGIN
    } else {
        widest + MARGIN + 22.0
    };
    let bars = bars_by_row(chart, rows.len(), stacked);
    let ends = bars.iter().flatten().map(|bar| bar.end);
    let scale = (chart.x).fit(
        ends.chain(chart.x_lines.iter().map(|line| line.0)),
        (left, right),
    );
    let origin = if chart.x.shows(0.0) {
        scale.pixel(0.0)
    } else {
        left
    };
    canvas.x_axis(&chart.x, &scale, extent, (left + right) / 2.0);
    canvas.x_lines(&chart.x_lines, &scale, extent);

    for (row, name) in rows.iter().enumerate() {
        let middle = top + pitch * (row as f64 + 0.5) + above / 2.0;
        let own_colour = palette.colour(name);
        let (label, dot) = if is_narrow {
            let (x, y) = (
                left + if own_colour.is_some() { 16.0 } else { 3.0 },
                top + pitch * row as f64 + 11.0,
            );
            (
                Shape::text(x, y, &labels[row]).class("label"),
                (left + 7.0, y),
            )
        } else {
            (
                Shape::text(left - 20.0, middle, &labels[row]).anchor("end"),
                (left - 11.0, middle),
            )
        };
        let mut shapes = vec![label.hover(name)];
        if let Some(colour) = &own_colour {
            shapes.push(Shape::circle(dot, 4.0).with("fill", colour));
        }
        for (position, bar) in bars[row].iter().enumerate() {
            let series = &chart.series[bar.series];
            let lane = if stacked { 0.0 } else { bar.series as f64 };
            let y = middle + (lane - (lanes - 1) as f64 / 2.0) * (thickness + 1.0);
            let (from, to) = (
                bar.start.map_or(origin, |start| scale.pixel(start)),
                scale.pixel(bar.end),
            );
            let colour = own_colour
                .as_ref()
                .filter(|_| alone)
                .unwrap_or(&colours[bar.series]);
            let shape = Shape::rect(
                from.min(to),
                y - thickness / 2.0,
                (to - from).abs(),
                thickness,
            );
            let shape = shape.painted(colour, series.dashed);
            let shape = if series.dashed {
                shape
            } else {
                shape.class("bar")
            };
            shapes.push(shape.hover(format!(
                "{name}, {}: {}",
                series.name,
                chart.x.describe(bar.value)
            )));
            if !stacked || position + 1 == bars[row].len() {
                shapes.push(
                    Shape::text(from.max(to) + 5.0, y, chart.x.brief(bar.end)).class("label"),
                );
            }
        }
        canvas.add("row", shapes);
    }
}

fn bars_by_row(chart: &Chart, rows: usize, stacked: bool) -> Vec<Vec<Bar>> {
    let mut bars: Vec<Vec<Bar>> = (0..rows).map(|_| Vec::new()).collect();
    for (series, values) in chart.series.iter().enumerate() {
        for &(value, row) in &values.points {
            let row = &mut bars[row as usize];
            let start = row.last().filter(|_| stacked).map(|bar| bar.end);
            let end = start.unwrap_or(0.0) + value;
            row.push(Bar {
                series,
                value,
                start,
                end,
            });
        }
    }
    bars
}
