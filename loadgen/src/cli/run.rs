//! `gutentag run`

use std::path::PathBuf;

use gutentag_reports::result::{RunResult, Shard};

use super::{ScenarioArgs, output, report};
use crate::failure::{Failure, Outcome};
use crate::load::setting::{parse_shard, parse_time};
use crate::paper;
use crate::run::{self, Folder};
use crate::scenario::{Scenario, Study};

const EXAMPLES: &str = "\
Examples:
  gutentag run
  gutentag run scenario.yaml --out results/today --set configs.mtk.resume_at=2";

/// Run a scenario's configurations on one workload, and compare them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The folder for the result and the report. An unfinished run of the same scenario there is
    /// resumed [default: a new folder in results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Replace a result that is already in the folder
    #[arg(long)]
    force: bool,

    /// Send only part I of N of the load; `gutentag merge` adds the parts' results
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<Shard>,

    /// Begin the load at this time, like 2030-01-31T14:00:00Z or seconds since 1970
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    start_at: Option<jiff::Timestamp>,

    /// Print the result instead of the table
    #[arg(long)]
    json: bool,
}

pub fn main(args: &Args) -> Outcome {
    let mut scenario = args.scenario.load()?;
    (scenario.setting.shard, scenario.setting.start_at) = (args.shard, args.start_at);
    if scenario.load.is_none() && (args.shard.is_some() || args.start_at.is_some()) {
        return Err(Failure::bad_input(
            "--shard and --start-at are for a run under load; give the scenario a `load`",
        ));
    }
    let mut folder = Folder::new(args.out.as_deref(), &scenario.name, args.force);
    if scenario.study == Some(Study::Paper) {
        return run_paper(&scenario, &mut folder, args.json);
    }
    let result = run::run(&scenario, &mut folder)?;
    present(&result, &folder, args.json)
}

fn run_paper(scenario: &Scenario, folder: &mut Folder, json: bool) -> Outcome {
    let (evaluation, exit) = paper::run(scenario, folder)?;
    if json {
        output::print_json(&evaluation.claims())?;
    } else {
        output::print(&evaluation.table().terminal())?;
        output::print(&evaluation.finding())?;
    }
    output::note(&format!("saved in {}", folder.path().display()));
    Ok(exit)
}

/// Draws the report of a result that is saved in `folder`, prints it, and judges it.
pub(super) fn present(result: &RunResult, folder: &Folder, json: bool) -> Outcome {
    let report = folder.save_report(result)?;
    match json {
        true => output::print_json(result)?,
        false => report::show(&report)?,
    }
    output::note(&format!("saved in {}", folder.path().display()));
    Ok(run::verdict(result, folder.path()))
}
