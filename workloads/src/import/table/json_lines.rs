//! One JSON object a line. Its keys are the columns, and nested keys are joined with dots.

use serde_json::{Map, Value};

use super::{Row, Rows};
use crate::WorkloadError;
use crate::import::input::{Input, Line};
use crate::import::meaning::{MAX_NAME_BYTES, NAMING_KEYS, meaning};

/// Objects that use data as keys would otherwise make every row as wide as the file.
const MAX_UNKNOWN_KEYS: usize = 64;

type Object = Map<String, Value>;

pub(super) struct JsonLines {
    pub keys: Vec<String>,
}

impl JsonLines {
    /// Takes its keys from the sample.
    pub fn new(sample: &[Line], named: &[String]) -> Result<Self, WorkloadError> {
        let mut keys = Vec::new();
        for object in sample.iter().filter_map(|line| parse(&line.text).ok()) {
            collect_keys(&object, "", named, &mut keys);
        }
        match (keys.is_empty(), parse(&sample[0].text)) {
            (true, Err(problem)) => Err(WorkloadError::new(
                format!("line {}: {problem}", sample[0].number),
                "write one JSON object a line, or give another --format",
            )),
            _ => Ok(Self { keys }),
        }
    }
}

impl Rows for JsonLines {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        let cells = |object: Object| {
            self.keys
                .iter()
                .map(|key| cell(find(&object, key)))
                .collect()
        };
        while let Some(line) = input.next_filled()? {
            if !is_comment(&line.text) {
                return Ok(Some(Row {
                    line: line.number,
                    cells: parse(&line.text).map(cells),
                }));
            }
        }
        Ok(None)
    }
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with("//") || line.starts_with('#')
}

fn parse(line: &str) -> Result<Object, String> {
    // serde's own message can quote the row, and with it a user's name or address.
    serde_json::from_str(line.trim())
        .map_err(|error| format!("it is not a JSON object (at character {})", error.column()))
}

fn collect_keys(object: &Object, prefix: &str, named: &[String], keys: &mut Vec<String>) {
    for (key, value) in object {
        let path = format!("{prefix}{key}");
        match value {
            _ if path.len() > MAX_NAME_BYTES => {}
            Value::Object(inner) => collect_keys(inner, &format!("{path}."), named, keys),
            _ if keys.contains(&path) => {}
            _ if keys.len() < MAX_UNKNOWN_KEYS || named.contains(&path) => keys.push(path),
            _ if keys.len() < 2 * MAX_UNKNOWN_KEYS && meaning(&path).is_some() => keys.push(path),
            _ => {}
        }
    }
}

fn find<'a>(object: &'a Object, path: &str) -> Option<&'a Value> {
    object.get(path).or_else(|| {
        path.match_indices('.')
            .find_map(|(dot, _)| find(object.get(&path[..dot])?.as_object()?, &path[dot + 1..]))
    })
}

/// A value as text. An array stays a JSON list, of strings. An object in it stands for its name.
fn cell(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(list @ Value::Array(_)) => {
            let mut items = Vec::new();
            list_items(list, &mut items);
            Value::from(items).to_string()
        }
        Some(Value::Object(object)) => cell(name_of(object)),
        // pandas writes whole numbers as `7.0` once a column has a gap.
        Some(other) => {
            let text = other.to_string();
            text.strip_suffix(".0").unwrap_or(&text).to_owned()
        }
    }
}

fn name_of(object: &Object) -> Option<&Value> {
    NAMING_KEYS.iter().find_map(|key| object.get(*key))
}

/// Lists within lists make one list, since quoting each level again would double its text.
fn list_items(value: &Value, items: &mut Vec<String>) {
    match value {
        Value::Array(list) => list.iter().for_each(|item| list_items(item, items)),
        Value::Object(object) => name_of(object)
            .into_iter()
            .for_each(|name| list_items(name, items)),
        item => items.push(cell(Some(item))),
    }
}
