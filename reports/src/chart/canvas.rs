//! The shapes of a chart, laid out from the top down.

use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::axis::Scale;
use super::{Axis, Mark, Series};
use crate::template;
use crate::text::{shortened, wrapped};

pub const WIDTH: f64 = 860.0;
pub const MARGIN: f64 = 8.0;
pub const LINE_HEIGHT: f64 = 18.0;
/// The longest that a name is drawn. The whole of it shows on hover.
pub const NAME_COLUMNS: usize = 52;

/// One SVG element.
#[derive(Serialize)]
pub struct Shape {
    tag: &'static str,
    attributes: Vec<(&'static str, String)>,
    text: String,
    hover: String,
}

#[derive(Serialize)]
struct Group {
    class: &'static str,
    shapes: Vec<Shape>,
}

pub struct Canvas {
    title: String,
    groups: Vec<Group>,
    /// The top of the room that is still free.
    pub cursor: f64,
}

/// A generous guess, since the font is the reader's.
pub fn text_width(text: &str) -> f64 {
    text.width() as f64 * 6.8
}

impl Shape {
    fn new(tag: &'static str, lengths: &[(&'static str, f64)]) -> Self {
        let rounded =
            |&(name, length): &(_, f64)| (name, ((length * 10.0).round() / 10.0).to_string());
        Self {
            tag,
            attributes: lengths.iter().map(rounded).collect(),
            text: String::new(),
            hover: String::new(),
        }
    }

    pub fn rect(x: f64, y: f64, width: f64, height: f64) -> Self {
        Self::new(
            "rect",
            &[("x", x), ("y", y), ("width", width), ("height", height)],
        )
    }

    pub fn circle((x, y): (f64, f64), radius: f64) -> Self {
        Self::new("circle", &[("cx", x), ("cy", y), ("r", radius)])
    }

    pub fn path(points: &[(f64, f64)]) -> Self {
        let steps: Vec<String> = points
            .iter()
            .map(|(x, y)| format!("{x:.1} {y:.1}"))
            .collect();
        Self::new("path", &[]).with("d", format!("M{}", steps.join("L")))
    }

    /// Text whose middle is at height `y`.
    pub fn text(x: f64, y: f64, text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            ..Self::new("text", &[("x", x), ("y", y + 4.0)])
        }
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    pub fn class(self, class: &str) -> Self {
        self.with("class", class)
    }

    pub fn anchor(self, anchor: &str) -> Self {
        self.with("text-anchor", anchor)
    }

    /// Filled with `colour`, or outlined in it.
    pub fn painted(self, colour: &str, hollow: bool) -> Self {
        match hollow {
            true => self.class("hollow").with("stroke", colour),
            false => self.with("fill", colour),
        }
    }

    pub fn hover(mut self, text: impl Into<String>) -> Self {
        self.hover = text.into();
        self
    }
}

impl Canvas {
    pub fn new(title: &str, note: &str) -> Self {
        let mut shapes = vec![Shape::text(MARGIN, 16.0, shortened(title, 100)).class("heading")];
        let mut cursor = 28.0;
        for line in wrapped(note, 128).lines() {
            shapes.push(Shape::text(MARGIN, cursor + 8.0, line).class("quiet"));
            cursor += 16.0;
        }
        Self {
            title: title.to_owned(),
            groups: vec![Group {
                class: "title",
                shapes,
            }],
            cursor: cursor + 6.0,
        }
    }

    pub fn add(&mut self, class: &'static str, shapes: Vec<Shape>) {
        self.groups.push(Group { class, shapes });
    }

    /// Names each series beside a sample of it. The muted ones share one entry.
    pub fn legend(&mut self, series: &[Series], colours: &[String]) {
        let muted = series.iter().filter(|series| series.muted).count();
        let entries = || series.iter().zip(colours);
        let named = entries().filter(|(series, _)| !series.muted);
        let (mut x, mut shapes) = (MARGIN, Vec::new());
        for (series, colour) in named.chain(entries().find(|(series, _)| series.muted)) {
            let name = match series.muted && muted > 1 {
                true => format!("{muted} others, named on hover"),
                false => series.name.clone(),
            };
            let label = shortened(&name, NAME_COLUMNS);
            let sample_width = if matches!(series.mark, Mark::Line | Mark::Guide) {
                24.0
            } else {
                16.0
            };
            let width = sample_width + text_width(&label) + 18.0;
            if x + width > WIDTH {
                (x, self.cursor) = (MARGIN, self.cursor + LINE_HEIGHT);
            }
            let y = self.cursor + 8.0;
            shapes.push(match series.mark {
                Mark::Bars => Shape::rect(x, y - 5.5, 11.0, 11.0).painted(colour, series.dashed),
                Mark::Dots => Shape::circle((x + 5.0, y), 4.5).painted(colour, series.dashed),
                Mark::Line | Mark::Guide => stroke(&[(x, y), (x + 18.0, y)], series, colour),
            });
            shapes.push(Shape::text(x + sample_width, y, label).hover(name));
            x += width;
        }
        self.add("legend", shapes);
        self.cursor += LINE_HEIGHT + 4.0;
    }

    /// Draws the grid and the labels of a horizontal axis, and moves below them.
    pub fn x_axis(&mut self, axis: &Axis, scale: &Scale, (top, bottom): (f64, f64), middle: f64) {
        let mut shapes = Vec::new();
        for (x, label) in scale.ticks() {
            shapes.push(Shape::path(&[(x, top), (x, bottom)]).class("grid"));
            shapes.push(
                Shape::text(x, bottom + 12.0, label)
                    .class("quiet")
                    .anchor("middle"),
            );
        }
        shapes.push(
            Shape::text(middle, bottom + 31.0, &axis.label)
                .class("quiet")
                .anchor("middle"),
        );
        self.add("axis", shapes);
        self.cursor = bottom + 44.0;
    }

    /// Draws vertical reference lines, labelled above `top`.
    pub fn x_lines(&mut self, lines: &[(f64, String)], scale: &Scale, (top, bottom): (f64, f64)) {
        for (value, label) in lines {
            let (x, label) = (scale.pixel(*value), shortened(label, NAME_COLUMNS));
            let half = text_width(&label) / 2.0;
            let text = Shape::text(x.min(WIDTH - half).max(half), top - 8.0, label);
            let line = Shape::path(&[(x, top), (x, bottom)]).class("reference");
            self.add(
                "references",
                vec![line, text.class("quiet").anchor("middle")],
            );
        }
    }

    pub fn finish(self) -> String {
        let chart = context! {
            title => self.title,
            width => WIDTH as u32,
            height => self.cursor.ceil() as u32,
            groups => Serde(&self.groups),
        };
        template::render("chart.svg", chart)
    }
}

/// A line in the manner of its series.
pub fn stroke(points: &[(f64, f64)], series: &Series, colour: &str) -> Shape {
    let line = Shape::path(points).with("stroke", colour);
    match (series.muted, series.dashed) {
        _ if series.mark == Mark::Guide => line.class("reference"),
        (true, _) => line.class("muted"),
        (false, true) => line.class("dashed"),
        (false, false) => line,
    }
}
