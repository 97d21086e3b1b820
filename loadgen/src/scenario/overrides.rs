//! `--set PATH=VALUE`

use serde_yaml::{Mapping, Value};

use super::yaml;

/// Sets one option, and clears its `alternatives`. In a list, a step of the path is a position, an
/// entry's `name`, or `*` for all.
pub fn apply(
    scenario: &mut Value,
    assignment: &str,
    alternatives: &[[&str; 2]],
) -> Result<(), String> {
    let Some((path, value)) = (assignment.split_once('=')).filter(|(path, _)| !path.is_empty())
    else {
        return Err("write it as PATH=VALUE, like configs.mtk.resume_at=2".into());
    };
    let (path, value) = (path.replace('[', ".").replace(']', ""), yaml::parse(value)?);
    let mut set_at = |path: &str, value| set(scenario, &path.split('.').collect::<Vec<_>>(), value);
    let rivals = alternatives
        .iter()
        .filter(|pair| pair.contains(&&*path) && !value.is_null());
    rivals
        .flatten()
        .try_for_each(|rival| set_at(rival, &Value::Null))?;
    set_at(&path, &value)
}

/// The option at the top of the scenario that an assignment changes.
pub fn top_option(assignment: &str) -> &str {
    assignment.split(['.', '[', '=']).next().unwrap_or_default()
}

fn set(place: &mut Value, path: &[&str], value: &Value) -> Result<(), String> {
    let Some((&step, rest)) = path.split_first() else {
        place.clone_from(value);
        return Ok(());
    };
    if place.is_null() {
        *place = Mapping::new().into();
    }
    match place {
        Value::Mapping(options) => set(
            options.entry(step.into()).or_insert(Value::Null),
            rest,
            value,
        ),
        Value::Sequence(entries) => {
            let mut found = false;
            for (position, entry) in entries.iter_mut().enumerate() {
                let named = entry.get("name").and_then(Value::as_str) == Some(step);
                if step == "*" || named || step.parse() == Ok(position) {
                    found = true;
                    set(entry, rest, value)?;
                }
            }
            let missing = || {
                format!("the list has no `{step}`; give an entry's name, its position from 0, or *")
            };
            found.then_some(()).ok_or_else(missing)
        }
        _ => Err(format!(
            "what comes before `{step}` is a single value; set that as a whole"
        )),
    }
}
