//! A Parquet file as CSV with a header. A struct's fields are columns with dots in their names, and a list is one cell.

use std::fs::File;
use std::io::Write;

use parquet::basic::{ConvertedType, Repetition};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;
use serde_json::Value;

use super::feed::{Stop, write_row};
use crate::import::meaning::NAMING_KEYS;

/// Longer values that are not text are pictures and the like, and neither ids nor tags.
const MAX_BINARY_BYTES: usize = 64;
const DAY_MS: i64 = 86_400_000;

pub(super) fn write_csv(file: File, out: &mut dyn Write) -> Result<(), Stop> {
    let reader = SerializedFileReader::new(file)?;
    let (schema, mut cells) = (
        reader.metadata().file_metadata().schema().clone(),
        Vec::new(),
    );
    schema
        .get_fields()
        .iter()
        .for_each(|column| name_columns(column, "", &mut cells));
    if cells.is_empty() {
        return Err(Stop::Damaged("it has no columns".into()));
    }
    write_row(&cells, out)?;
    for row in RowIter::from_file_into(Box::new(reader)) {
        cells.clear();
        for (column, (_, value)) in schema.get_fields().iter().zip(row?.get_column_iter()) {
            fill_columns(column, value, &mut cells);
        }
        write_row(&cells, out)?;
    }
    Ok(())
}

fn is_struct(column: &Type) -> bool {
    let info = column.get_basic_info();
    column.is_group()
        && info.converted_type() == ConvertedType::NONE
        && info.repetition() != Repetition::REPEATED
}

fn name_columns(column: &Type, prefix: &str, names: &mut Vec<String>) {
    let name = format!("{prefix}{}", column.name());
    match is_struct(column) {
        true => column
            .get_fields()
            .iter()
            .for_each(|field| name_columns(field, &format!("{name}."), names)),
        false => names.push(name),
    }
}

fn fill_columns(column: &Type, value: &Field, cells: &mut Vec<String>) {
    if !is_struct(column) {
        return cells.push(text_of(value));
    }
    let mut values = match value {
        Field::Group(row) => Some(row.get_column_iter()),
        _ => None,
    };
    for field in column.get_fields() {
        fill_columns(
            field,
            values
                .as_mut()
                .and_then(Iterator::next)
                .map_or(&Field::Null, |(_, value)| value),
            cells,
        );
    }
}

fn text_of(value: &Field) -> String {
    let moment = |millis: i64| {
        jiff::Timestamp::from_millisecond(millis)
            .map(|moment| moment.to_string())
            .unwrap_or_default()
    };
    match value {
        Field::Null => String::new(),
        Field::Str(text) => text.clone(),
        Field::Bytes(bytes) => match bytes.as_utf8() {
            Ok(text) if !text.contains(|c: char| c.is_control() && !c.is_whitespace()) => {
                text.to_owned()
            }
            _ if bytes.len() > MAX_BINARY_BYTES => String::new(),
            _ => bytes
                .data()
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect(),
        },
        Field::Float(number) if number.is_nan() => String::new(),
        Field::Double(number) if number.is_nan() => String::new(),
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        Field::Date(days) => moment(i64::from(*days) * DAY_MS)
            .split('T')
            .next()
            .unwrap_or_default()
            .to_owned(),
        Field::TimestampMillis(millis) => moment(*millis),
        Field::TimestampMicros(micros) => moment(micros.saturating_add(500).div_euclid(1_000)),
        Field::Group(row) => {
            let named = |key: &&str| row.get_column_iter().find(|(name, _)| name == key);
            NAMING_KEYS
                .iter()
                .find_map(named)
                .map(|(_, name)| text_of(name))
                .unwrap_or_default()
        }
        Field::ListInternal(_) | Field::MapInternal(_) => {
            let mut items = Vec::new();
            list_items(value, &mut items);
            Value::from(items).to_string()
        }
        other => other.to_string(),
    }
}

/// Lists within lists make one list. A map stands for its keys.
fn list_items(value: &Field, items: &mut Vec<String>) {
    match value {
        Field::ListInternal(list) => list
            .elements()
            .iter()
            .for_each(|item| list_items(item, items)),
        Field::MapInternal(map) => map
            .entries()
            .iter()
            .for_each(|(key, _)| list_items(key, items)),
        item => items.push(text_of(item)),
    }
}
