//! Which colour a name has.

use super::Series;

/// Mid-tones, which keep their contrast on both light and dark.
const NAMES: [&str; 10] = [
    "#3f7fd9", "#e8832a", "#2fa37c", "#d94f70", "#9169d6", "#b59a12", "#22a9c9", "#a8684a",
    "#d667c4", "#74a832",
];
/// For the parts of a whole. They are duller, so that a part is not mistaken for a name.
const PARTS: [&str; 6] = [
    "#587499", "#d6b468", "#84b5a2", "#b5707f", "#a9a2d4", "#8c8577",
];
const GREY: &str = "#8b949e";

/// Names that keep one colour in every chart.
#[derive(Clone, Debug, Default)]
pub struct Palette {
    names: Vec<String>,
}

impl Palette {
    /// The first ten names get the colours that are easiest to tell apart.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            names: names.into_iter().map(Into::into).collect(),
        }
    }

    pub(super) fn colour(&self, name: &str) -> Option<String> {
        let position = self.names.iter().position(|known| known == name)?;
        Some(nth(&NAMES, position))
    }

    /// A colour for each series: its name's if it has one, and otherwise the next free one.
    pub(super) fn colours(&self, series: &[Series]) -> Vec<String> {
        let spare: &[&str] = if self.names.is_empty() {
            &NAMES
        } else {
            &PARTS
        };
        let mut others: Vec<&str> = Vec::new();
        let mut colours = Vec::new();
        for series in series {
            let name = series.colour_name();
            let fixed = if series.muted {
                Some(GREY.to_owned())
            } else {
                self.colour(name)
            };
            colours.push(fixed.unwrap_or_else(|| {
                let position = others.iter().position(|other| *other == name);
                let position = position.unwrap_or_else(|| {
                    others.push(name);
                    others.len() - 1
                });
                nth(spare, position)
            }));
        }
        colours
    }
}

fn nth(colours: &[&str], position: usize) -> String {
    // Steps of the golden angle keep neighbours far apart in hue.
    let generated = || format!("hsl({}, 45%, 55%)", position * 137 % 360);
    (colours.get(position)).map_or_else(generated, |colour| (*colour).to_owned())
}
