//! `gutentag run`

use std::path::PathBuf;

use super::{ScenarioArgs, output, report};
use crate::failure::Outcome;
use crate::run::{self, Folder};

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

    /// Print the result instead of the table
    #[arg(long)]
    json: bool,
}

pub fn main(args: &Args) -> Outcome {
    let scenario = args.scenario.load()?;
    let mut folder = Folder::new(args.out.as_deref(), &scenario.name, args.force);
    let result = run::run(&scenario, &mut folder)?;
    let report = folder.save_report(&result)?;
    match args.json {
        true => output::print_json(&result)?,
        false => report::show(&report)?,
    }
    output::note(&format!("saved in {}", folder.path().display()));
    Ok(run::verdict(&result, folder.path()))
}
