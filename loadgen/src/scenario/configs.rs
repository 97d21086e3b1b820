//! A scenario's `configs`: names, the engine's options, and sweeps over lists of values.

use std::collections::HashSet;

use gutentag_engine::{Config, Error};
use gutentag_reports::result::Skipped;
use serde::Serialize;
use serde_yaml::{Mapping, Value};

use super::problem::{PathPart, Problem, typed};
use super::target::Target;

/// The most configurations in a scenario, after sweeps.
const MAX_CONFIGS: usize = 1_000;
const MAX_NAME_CHARS: usize = 200;
/// An entry's options that are not the engine's.
const OWN_OPTIONS: &[&str] = &["name", "target"];

/// One configuration to run.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct NamedConfig {
    pub name: String,
    #[serde(flatten)]
    pub engine: Config,
    /// Replaces the scenario's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
}

/// The configurations that `entries` stand for, and the combinations that break a rule.
pub fn expand(entries: Option<Value>) -> Result<(Vec<NamedConfig>, Vec<Skipped>), Problem> {
    let entries = match entries {
        Some(Value::Sequence(entries)) if !entries.is_empty() => entries,
        _ => {
            let remedy = "list at least one, like [{name: stk, max_key_terms: 1}, {name: mtk}]";
            return Err(Problem::with("configs", remedy));
        }
    };
    let (mut configs, mut skipped, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    for (index, entry) in entries.into_iter().enumerate() {
        let room = MAX_CONFIGS - names.len();
        let combinations = combinations(entry, room).map_err(|problem| problem.in_config(index))?;
        let (before, mut first_refusal) = (configs.len(), None);
        for config in combinations {
            if !names.insert(config.name.clone()) {
                let message = format!("`{}` is there twice; give each its own name", config.name);
                return Err(Problem::with("name", message).in_config(index));
            }
            match config.engine.validate() {
                Ok(()) => configs.push(config),
                Err(error) => {
                    skipped.push(Skipped {
                        name: config.name,
                        reason: error.to_string(),
                    });
                    first_refusal.get_or_insert(error);
                }
            }
        }
        // Only a sweep that leaves something to run may skip.
        if let Some(Error::Config { option, problem }) =
            first_refusal.filter(|_| configs.len() == before)
        {
            return Err(Problem::with(option, problem).in_config(index));
        }
    }
    Ok((configs, skipped))
}

/// The product of an entry's lists, the last option varying fastest.
fn combinations(entry: Value, room: usize) -> Result<Vec<NamedConfig>, Problem> {
    let Value::Mapping(mut options) = entry else {
        return Err(Problem::with(
            "",
            "write it as a map, like {name: mtk, cache: uniform}",
        ));
    };
    let name = options.shift_remove("name");
    let target = options
        .shift_remove("target")
        .map(checked_target)
        .transpose()?;
    let mut partial = vec![(String::new(), Mapping::new())];
    for (option, value) in options {
        let (swept, values) = match value {
            Value::Sequence(values) => (true, values),
            value => (false, vec![value]),
        };
        if values.is_empty() {
            return Err(Problem::with(
                &spelt(&option),
                "the list is empty; give it a value",
            ));
        }
        if partial.len() * values.len() > MAX_CONFIGS {
            return Err(too_many());
        }
        let mut longer = Vec::new();
        for (suffix, chosen) in &partial {
            for value in &values {
                // Checked alone, so that a mistake is not copied a thousand times first.
                if longer.len() < values.len() {
                    typed::<Config>(
                        Mapping::from_iter([(option.clone(), value.clone())]).into(),
                        OWN_OPTIONS,
                    )?;
                }
                let (mut suffix, mut chosen) = (suffix.clone(), chosen.clone());
                if swept {
                    suffix += &format!("/{}={}", spelt(&option), spelt(value));
                }
                chosen.insert(option.clone(), value.clone());
                longer.push((suffix, chosen));
            }
        }
        partial = longer;
    }
    if partial.len() > room {
        return Err(too_many());
    }
    let name = checked_name(name)?;
    let named = |(suffix, options): (String, Mapping)| {
        Ok(NamedConfig {
            name: format!("{name}{suffix}"),
            engine: typed(options.into(), OWN_OPTIONS)?,
            target: target.clone(),
        })
    };
    partial.into_iter().map(named).collect()
}

fn checked_target(value: Value) -> Result<Target, Problem> {
    let target: Target = typed(value, &[]).map_err(|mut problem| {
        problem.path.insert(0, PathPart::Option("target".into()));
        problem
    })?;
    target.validate().map(|()| target)
}

fn too_many() -> Problem {
    Problem::with(
        "",
        format!("this makes over {MAX_CONFIGS} configurations; list fewer values"),
    )
}

fn checked_name(name: Option<Value>) -> Result<String, Problem> {
    let name = name.filter(|name| name.is_string() || name.is_number() || name.is_bool());
    let name = name.as_ref().map(spelt).unwrap_or_default();
    if name.trim().is_empty()
        || name.chars().count() > MAX_NAME_CHARS
        || name.contains(char::is_control)
    {
        let remedy = format!("give it a name of 1 to {MAX_NAME_CHARS} characters on one line");
        return Err(Problem::with("name", remedy));
    }
    Ok(name)
}

/// A scalar as it would be typed.
fn spelt(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => serde_yaml::to_string(other)
            .unwrap_or_default()
            .trim()
            .to_owned(),
    }
}
