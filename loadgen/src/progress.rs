//! Progress on standard error. Nothing is drawn unless that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `steps`, cleared when it is dropped.
pub fn bar(steps: u64) -> ProgressBar {
    styled(
        ProgressBar::new(steps),
        "{bar:30} {percent:>3}% {eta:>4} {prefix}{wide_msg}",
    )
}

/// A count with no known end, cleared when it is dropped.
pub fn counter(what: &'static str) -> ProgressBar {
    let counter = styled(ProgressBar::new_spinner(), "{spinner} {msg} {human_pos}");
    counter.set_message(what);
    counter.tick();
    counter
}

/// Does `work`, which has no steps to count, beside a spinner.
pub fn during<T>(what: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner =
        styled(ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}").with_message(what);
    spinner.enable_steady_tick(std::time::Duration::from_millis(200));
    work()
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}
