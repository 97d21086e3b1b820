//! `study: paper`: running each of the paper's experiments on a scenario's workload.

use gutentag_reports::paper::{Evaluation, Experiment};
use gutentag_reports::report;
use gutentag_reports::result::{Skipped, Status, write_atomically};

use crate::failure::{Exit, Outcome};
use crate::output::{note, save_json};
use crate::run::{self, Folder};
use crate::scenario::{NamedConfig, Scenario};

/// Runs the experiments into folders of their own inside `folder`, taking up those that are there.
/// When all are done, `folder` gets the paper's report, its claims, and the headline's result.
pub fn run(scenario: &Scenario, folder: &mut Folder) -> Outcome<(Evaluation, Exit)> {
    if folder.unfinished_run()?.is_some() {
        return Err(folder.taken("an unfinished run of another scenario"));
    }
    folder.create()?;
    let (mut evaluation, mut exit, mut headline) = (Evaluation::default(), Exit::Done, None);
    for experiment in Experiment::all() {
        let changes = |share| {
            evaluation.runs.first().is_some_and(|(_, headline)| {
                let facts = &headline.workload;
                (facts.adds + facts.deletes) as f64 >= f64::round(share * facts.postings as f64)
            })
        };
        if experiment
            .upfront_changes()
            .is_some_and(|share| !changes(share))
        {
            note(&format!(
                "skipped {}: the trace has too few updates",
                experiment.folder()
            ));
            continue;
        }
        let mut inside = folder.inside(&experiment.folder());
        let result = run::run(&part(scenario, experiment), &mut inside)?;
        inside.save_report(&result)?;
        exit = exit.max(run::verdict(&result, folder.path()));
        let whole = result.status == Status::Complete;
        headline.get_or_insert_with(|| result.clone());
        evaluation.runs.push((experiment, result.narrowed()));
        if !whole {
            return Ok((evaluation, exit));
        }
    }
    if let Some(headline) = &headline {
        folder.save(headline)?;
    }
    save_json(&folder.path().join("claims.json"), &evaluation.claims())?;
    let page = evaluation.page().html();
    write_atomically(&folder.path().join(report::FILE_NAME), page.as_bytes())?;
    Ok((evaluation, exit))
}

/// The plain scenario of one experiment.
fn part(study: &Scenario, experiment: Experiment) -> Scenario {
    let base = &study.configs[0];
    let mut part = Scenario {
        study: None,
        min_terms: experiment.min_terms().max(study.min_terms),
        upfront_changes: experiment.upfront_changes(),
        configs: Vec::new(),
        thresholds: Vec::new(),
        ..study.clone()
    };
    for variant in experiment.variants() {
        let (name, engine) = (variant.name(), experiment.config(variant, &base.engine));
        match engine.validate() {
            Ok(()) => part.configs.push(NamedConfig {
                name,
                engine,
                ..base.clone()
            }),
            Err(error) => part.skipped.push(Skipped {
                name,
                reason: error.to_string(),
            }),
        }
    }
    part
}
