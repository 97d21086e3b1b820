//! The figures of the paper's section IV.

use gutentag_reports::chart::{Axis, Chart, Series};
use gutentag_reports::units::{Unit, plural};
use gutentag_workloads::analysis::{IndexSize, KEY_SIZES, KeyCounts, TagsPerResource};

/// On a log axis, dots nearer than this ratio would hide each other.
const NEAREST_DOTS: f64 = 1.04;
const THINNED: &str = "Dots that would overlap are left out; analysis.json has them all.";

/// The series' names, which keep their colours from chart to chart.
pub fn key_names() -> impl Iterator<Item = String> {
    (1..=KEY_SIZES).map(key_name)
}

fn key_name(terms: usize) -> String {
    plural(terms as u64, "term")
}

pub fn tags_per_resource(sizes: &TagsPerResource) -> Chart {
    let (x, y) = (
        Axis::log("Tags", Unit::Count),
        Axis::log("Resources", Unit::Count),
    );
    Chart::plot("Resources by number of tags", x, y)
        .note(format!("Before max_tags. {THINNED}"))
        .series(Series::scatter("resources", dots(&sizes.points)))
}

pub fn index_sizes(sizes: &[IndexSize]) -> Chart {
    let series = (1..=KEY_SIZES).map(|terms| {
        let points = sizes
            .iter()
            .filter_map(|size| Some((size.max_tags? as f64, size.bytes[terms - 1])));
        Series::line(format!("up to {}", key_name(terms)), points).colour_of(key_name(terms))
    });
    let (x, y) = (
        Axis::log("max_tags", Unit::Count),
        Axis::log("Index size", Unit::Bytes),
    );
    Chart::plot("Index size by max_tags and size of key", x, y).all_series(series)
}

pub fn power_laws(title: &str, x_label: &str, keys: &[KeyCounts]) -> Chart {
    let (x, y) = (
        Axis::log(x_label, Unit::Count),
        Axis::log("Keys", Unit::Count),
    );
    let mut chart = Chart::plot(title, x, y).note(format!("Dashed lines are the fits. {THINNED}"));
    for keys in keys {
        let name = key_name(keys.terms);
        chart = chart.series(Series::scatter(&name, dots(&keys.points)));
        if let Some(law) = keys.power_law {
            let fitted = keys
                .points
                .iter()
                .map(|&(x, _)| (x as f64, law.at(x as f64)));
            // A straight line needs only its ends. It stops where it predicts less than one key.
            let mut fitted = fitted.filter(|&(_, keys)| keys >= 1.0);
            let ends = [fitted.next(), fitted.next_back()].into_iter().flatten();
            chart = chart.series(
                Series::line(format!("β = {:.2}", law.beta), ends)
                    .dashed()
                    .colour_of(name),
            );
        }
    }
    chart
}

pub fn coverage(keys: &[KeyCounts]) -> Chart {
    let series = keys.iter().filter(|keys| keys.keys > 0).map(|keys| {
        let points = keys
            .coverage
            .iter()
            .map(|cap| (cap.at_most as f64, cap.share));
        Series::line(key_name(keys.terms), points)
    });
    let (x, y) = (
        Axis::log("Cap on a list's length", Unit::Count),
        Axis::linear("Keys", Unit::Share),
    );
    Chart::plot("Keys whose lists fit under a cap", x, y).all_series(series)
}

/// Of ascending `points`, the last and those that stand clear of the one before.
fn dots(points: &[(u64, u64)]) -> Vec<(f64, f64)> {
    let mut dots: Vec<(f64, f64)> = Vec::new();
    for (place, &(x, y)) in points.iter().enumerate() {
        let is_clear = dots
            .last()
            .is_none_or(|last| x as f64 >= last.0 * NEAREST_DOTS);
        if is_clear || place + 1 == points.len() {
            dots.push((x as f64, y as f64));
        }
    }
    dots
}
