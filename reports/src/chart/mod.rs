//! Charts, drawn as SVG with no script.
//!
//! They are drawn here because chart crates either run JavaScript in the page (plotly, charming) or
//! bake in their colours and have no values on hover (plotters). A `<title>` on each mark and a style
//! sheet give both, in a file that is safe to embed anywhere.

mod axis;
mod bars;
mod canvas;
mod palette;
mod plot;

pub use axis::Axis;
pub use palette::Palette;

use canvas::{Canvas, Screen};

/// A bar chart or a plot. A value that its axis cannot show, such as NaN or 0 on a log axis, is left out.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    note: String,
    x: Axis,
    form: Form,
    series: Vec<Series>,
    x_lines: Vec<(f64, String)>,
    y_lines: Vec<(f64, String)>,
    markers: Vec<(f64, f64, String)>,
}

#[derive(Clone, Debug)]
enum Form {
    Bars { rows: Vec<String>, stacked: bool },
    Plot { y: Axis },
}

/// Named values of one colour.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    colour_of: Option<String>,
    /// For bars, a value and its row.
    points: Vec<(f64, f64)>,
    mark: Mark,
    dashed: bool,
    muted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Bars,
    Line,
    Dots,
    Guide,
}

impl Chart {
    /// Horizontal bars: for each row, one bar of each series. The chart grows with its rows.
    /// With one series, each bar has its row's colour if the page gave it one.
    pub fn bars(
        title: impl Into<String>,
        rows: impl IntoIterator<Item = impl Into<String>>,
        values: Axis,
    ) -> Self {
        let rows = rows.into_iter().map(Into::into).collect();
        Self::new(
            title.into(),
            values,
            Form::Bars {
                rows,
                stacked: false,
            },
        )
    }

    /// Lines and dots on two axes.
    pub fn plot(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self::new(title.into(), x, Form::Plot { y })
    }

    fn new(title: String, x: Axis, form: Form) -> Self {
        Self {
            title,
            note: String::new(),
            x,
            form,
            series: Vec::new(),
            x_lines: Vec::new(),
            y_lines: Vec::new(),
            markers: Vec::new(),
        }
    }

    /// Lays each row's bars end to end.
    pub fn stacked(mut self) -> Self {
        if let Form::Bars { stacked, .. } = &mut self.form {
            *stacked = true;
        }
        self
    }

    /// Sets the quiet text under the title.
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.note = text.into();
        self
    }

    /// Adds a series, unless it has nothing to draw.
    pub fn series(mut self, mut series: Series) -> Self {
        series.points.retain(|&(x, y)| match &self.form {
            Form::Bars { rows, .. } => self.x.shows(x) && (y as usize) < rows.len(),
            Form::Plot { y: axis } => self.x.shows(x) && axis.shows(y),
        });
        if !series.points.is_empty() {
            self.series.push(series);
        }
        self
    }

    /// Adds several series.
    pub fn all_series(self, series: impl IntoIterator<Item = Series>) -> Self {
        series.into_iter().fold(self, Self::series)
    }

    /// Adds a labelled vertical line. In a bar chart, `x` is a value.
    pub fn x_line(mut self, x: f64, label: impl Into<String>) -> Self {
        self.x_lines
            .extend(self.x.shows(x).then(|| (x, label.into())));
        self
    }

    /// Adds a labelled horizontal line to a plot, such as a limit.
    pub fn y_line(mut self, y: f64, label: impl Into<String>) -> Self {
        self.y_lines
            .extend(self.shows_y(y).then(|| (y, label.into())));
        self
    }

    /// Rings and labels a point of a plot, such as a knee.
    pub fn marker(mut self, x: f64, y: f64, label: impl Into<String>) -> Self {
        if self.x.shows(x) && self.shows_y(y) {
            self.markers.push((x, y, label.into()));
        }
        self
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether it has nothing to draw.
    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// A self-contained SVG that follows the reader's light or dark theme.
    pub fn svg(&self, palette: &Palette) -> String {
        self.drawn(Screen::Wide, palette)
    }

    /// The same for a narrow screen, where nothing hovers. It takes its style from the wide one beside it.
    pub(crate) fn phone_svg(&self, palette: &Palette) -> String {
        self.drawn(Screen::Phone, palette)
    }

    fn drawn(&self, screen: Screen, palette: &Palette) -> String {
        let mut canvas = Canvas::new(screen, &self.title, &self.note);
        match &self.form {
            Form::Bars { rows, stacked } => bars::draw(&mut canvas, self, rows, *stacked, palette),
            Form::Plot { y } => plot::draw(&mut canvas, self, y, palette),
        }
        canvas.finish()
    }

    fn shows_y(&self, value: f64) -> bool {
        matches!(&self.form, Form::Plot { y } if y.shows(value))
    }
}

impl Series {
    /// A value for each row of a bar chart: `f64`s, or `Option`s where some rows have none.
    pub fn bars(
        name: impl Into<String>,
        values: impl IntoIterator<Item = impl Into<Option<f64>>>,
    ) -> Self {
        let points = (0..)
            .zip(values)
            .filter_map(|(row, value)| Some((value.into()?, f64::from(row))));
        Self::new(name.into(), points, Mark::Bars)
    }

    /// Points of a plot, joined in order.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), points, Mark::Line)
    }

    /// Points of a plot, not joined.
    pub fn scatter(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), points, Mark::Dots)
    }

    /// A thin grey line that helps to read the others, with no points of its own.
    pub fn guide(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(name.into(), points, Mark::Guide)
    }

    fn new(name: String, points: impl IntoIterator<Item = (f64, f64)>, mark: Mark) -> Self {
        Self {
            name,
            colour_of: None,
            points: points.into_iter().collect(),
            mark,
            dashed: false,
            muted: false,
        }
    }

    /// Dashes its line and hollows its dots or bars: for what is fitted, extrapolated or quoted.
    pub fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Gives it the colour of another name.
    pub fn colour_of(mut self, name: impl Into<String>) -> Self {
        self.colour_of = Some(name.into());
        self
    }

    /// Draws it faint and grey, named only on hover, so that a crowd does not hide the others.
    pub fn muted(mut self) -> Self {
        self.muted = true;
        self
    }

    fn colour_name(&self) -> &str {
        self.colour_of.as_deref().unwrap_or(&self.name)
    }
}
