//! Whether a run's numbers can be trusted, and what a reader should know about them.

use gutentag_reports::result::{ConfigResult, LoadResult};
use gutentag_reports::units::{compact, count, percent};
use gutentag_reports::warning::{Warn, Warning};

use super::summary::Measured;
use super::watch::SATURATED;
use crate::scenario::Load;
use crate::targets::driver::FaultKind;

/// Past this share of late requests, the generator sets the 99th percentile.
const MAX_LATE_SHARE: f64 = 0.01;
/// A closed loop whose thread uses this much of a core measures itself.
const MAX_CLOSED_LOOP_CPU: f64 = 0.9;
/// Lag below this is never worth a warning.
const NEGLIGIBLE_LAG_NS: u64 = 100_000;
const REMEDY: &str =
    "lower the rate, raise `threads`, give it cores of its own, or split the run with --shard";

/// Marks a run that was not begun, since it could only have measured the generator.
pub fn beyond_reach(result: &mut ConfigResult, peak_rate: f64, ceiling_rate: f64) {
    result.load.get_or_insert_default().generator.bottleneck = true;
    result.invalid.push(format!(
        "the generator would be the bottleneck, so nothing was sent: {} requests a second were asked for, and it \
         reaches about {} against a target that does nothing; {REMEDY}",
        compact(peak_rate),
        compact(ceiling_rate)
    ));
}

pub fn judge(result: &mut ConfigResult, measured: &Measured, load: &Load, in_order: bool) {
    let Some(requests) = &mut result.load else {
        return;
    };
    let bottleneck = out_of_sockets(requests)
        .or_else(|| overtaxed(requests, load).filter(|_| measured.remote && !in_order));
    requests.generator.bottleneck = bottleneck.is_some();
    result.invalid.extend(bottleneck);
    if requests.scheduled == 0 && !result.partial {
        let remedy = match measured.ran_out_of_trace() {
            true => "it used up the trace, so shorten `warmup` or use a longer trace",
            false => "raise `rate` or `duration`, or shorten `warmup`",
        };
        result
            .invalid
            .push(format!("no request fell due after the warm-up; {remedy}"));
    } else if requests.succeeded == 0 && !result.partial {
        result.invalid.push(format!(
            "no request succeeded: {}; check the target and `timeout`",
            failures(requests)
        ));
    } else if requests.failed > 0 {
        let told = format!(
            "{} of {} requests failed: {}",
            count(requests.failed),
            count(requests.scheduled),
            failures(requests)
        );
        match in_order && !result.partial {
            true => result.invalid.push(format!(
                "{told}; a replay needs them all, so mend that and repeat it"
            )),
            false => result.warnings.warn([Warning::RequestsFailed(told)]),
        }
    }
    result
        .warnings
        .warn((requests.retries > 0).then_some(Warning::Retried(requests.retries)));
    if !requests.generator.bottleneck && !in_order {
        result.warnings.warn(strain(requests, measured, load));
    }
    result
        .warnings
        .warn(trace_notes(requests, measured, in_order));
    let on_wall_clock = load.clock == Default::default();
    let unmeasured =
        |activity| Warning::unmeasured_upkeep(&result.options, activity, on_wall_clock);
    result.warnings.warn(result.activity.and_then(unmeasured));
}

fn out_of_sockets(requests: &LoadResult) -> Option<String> {
    let failures = requests
        .failures
        .get(&FaultKind::OutOfSockets.to_string())?;
    Some(format!(
        "the generator ran out of descriptors or ports for {} requests ({}); raise `ulimit -n`, lower `connections`, \
         or let the server keep connections open",
        count(failures.count),
        failures.example
    ))
}

fn overtaxed(requests: &LoadResult, load: &Load) -> Option<String> {
    let generator = &requests.generator;
    if load.is_closed() {
        return (generator.busiest_thread > MAX_CLOSED_LOOP_CPU).then(|| {
            let share = percent(generator.busiest_thread);
            format!("the generator was the bottleneck: one of its threads used {share} of a core; raise `threads`, or split the run with --shard")
        });
    }
    let late_share = generator.late_requests as f64 / requests.scheduled.max(1) as f64;
    (late_share > MAX_LATE_SHARE).then(|| {
        let (share, max_lag) = (percent(late_share), load.max_lag);
        format!("the generator was the bottleneck: it made {share} of the requests over {max_lag} late; {REMEDY}")
    })
}

/// What the generator added to the numbers, short of spoiling them.
fn strain(requests: &LoadResult, measured: &Measured, load: &Load) -> Option<Warning<'static>> {
    if load.is_closed() {
        let mut efforts = measured.threads.iter().map(|totals| &totals.effort);
        let starved = measured.remote
            && efforts.any(|effort| effort.share(effort.times.runnable_ns()) > SATURATED);
        return starved.then_some(Warning::GeneratorStarved);
    }
    let own_ns = requests
        .generator
        .own_lag
        .as_ref()
        .filter(|lag| lag.supports(0.99))?
        .p99_ns;
    let matters =
        own_ns > NEGLIGIBLE_LAG_NS && own_ns > measured.whole.response.supported(0.99)? / 4;
    matters.then_some(Warning::GeneratorLate(own_ns))
}

fn trace_notes(
    requests: &LoadResult,
    measured: &Measured,
    in_order: bool,
) -> Vec<Warning<'static>> {
    let (passes, skipped) = (requests.trace_passes, requests.skipped_updates);
    let stopped = measured.ran_out_of_trace() && !in_order && requests.scheduled > 0;
    let notes = [
        (passes > 1).then_some(Warning::TraceRepeated(passes)),
        stopped.then_some(Warning::TraceRanOut(requests.window_s)),
        (skipped > 0).then_some(Warning::UpdatesLeftOut(skipped)),
    ];
    notes.into_iter().flatten().collect()
}

fn failures(requests: &LoadResult) -> String {
    let told = requests
        .failures
        .iter()
        .map(|(kind, failures)| match failures.example.as_str() {
            "" => format!("{} {kind}", count(failures.count)),
            example => format!("{} {kind} ({example})", count(failures.count)),
        });
    told.collect::<Vec<_>>().join(", ")
}
