//! One sheet of an `.xlsx` workbook, as CSV whose lines are its rows.

use std::fs::File;
use std::io::{BufReader, Write};
use std::sync::mpsc;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::Choice;
use super::archive::may_hold_data;
use super::feed::{self, Stop, damaged, write_row};
use crate::WorkloadError;
use crate::text::Bytes;

const FORMAT: &str = "a spreadsheet";
/// The size of a sheet.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;
/// A workbook's text is held in memory, where a short string takes several times its XML.
const MAX_SHARED_BYTES: u64 = 256 << 20;

type Workbook = Xlsx<BufReader<File>>;

pub(super) fn is_workbook(archive: &ZipArchive<File>) -> Result<bool, WorkloadError> {
    let has = |name| archive.index_for_name(name).is_some();
    if has("xl/workbook.bin") || has("content.xml") && has("mimetype") {
        return Err(WorkloadError::new(
            "this kind of spreadsheet is not read",
            "save it as .xlsx or CSV",
        ));
    }
    Ok(has("xl/workbook.xml"))
}

/// The chosen sheet's name and rows.
pub(super) fn read(file: File, choice: Choice<'_>) -> Result<(String, Bytes), WorkloadError> {
    let ((offer, offered), (answer, answered)) = (mpsc::channel(), mpsc::channel::<String>());
    let mut rows = feed::from_thread(FORMAT, move |out| {
        refuse_too_much_text(&file)?;
        let mut workbook = Xlsx::new(BufReader::new(file))?;
        offer.send(filled_sheets(&mut workbook))?;
        write_csv(&mut workbook, &answered.recv()?, out)
    });
    let Ok(mut names) = offered.recv() else {
        let error = std::io::copy(&mut rows, &mut std::io::sink()).err();
        return Err(error
            .and_then(|error| error.downcast().ok())
            .unwrap_or_else(|| damaged(FORMAT, "it has no sheet")));
    };
    if choice.named.is_none() && names.iter().any(|name| may_hold_data(name)) {
        names.retain(|name| may_hold_data(name));
    }
    let name = choice.among("sheet", &names)?;
    answer
        .send(name.clone())
        .map_err(|error| damaged(FORMAT, error))?;
    Ok((name, rows))
}

/// Unpacks what the library will load whole, since an archive's own account of its sizes may be false.
fn refuse_too_much_text(file: &File) -> Result<(), Stop> {
    let (mut archive, mut room) = (ZipArchive::new(file)?, MAX_SHARED_BYTES);
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let name = part.name()?.to_ascii_lowercase();
        if !name.contains("worksheets/") && [".xml", ".rels"].iter().any(|end| name.ends_with(end))
        {
            room -= std::io::copy(&mut std::io::Read::take(part, room), &mut std::io::sink())?;
        }
    }
    match room {
        0 => Err(Stop::Refused(WorkloadError::new(
            "the workbook has over the limit of 256 MiB of text",
            "save the sheet as CSV",
        ))),
        _ => Ok(()),
    }
}

/// The visible sheets that have a cell.
fn filled_sheets(workbook: &mut Workbook) -> Vec<String> {
    let visible = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut names: Vec<_> = visible.map(|sheet| sheet.name.clone()).collect();
    if names.len() > 1 {
        names.retain(|name| {
            workbook
                .worksheet_cells_reader(name)
                .is_ok_and(|mut cells| !matches!(cells.next_cell(), Ok(None)))
        });
    }
    names
}

fn write_csv(workbook: &mut Workbook, sheet: &str, out: &mut dyn Write) -> Result<(), Stop> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    // A row is as wide as the widest before it, as in an export.
    let (mut row, mut number) = (Vec::<String>::new(), 0);
    while let Some(cell) = cells.next_cell()? {
        let ((down, across), text) = (cell.get_position(), text_of(cell.get_value()));
        if down < number || down >= ROWS || across >= COLUMNS {
            return Err(Stop::Damaged("a cell is out of place".into()));
        }
        if down > number {
            write_row(&row, out)?;
            row.iter_mut().for_each(String::clear);
            (number + 1..down).try_for_each(|_| out.write_all(b"\n"))?;
            number = down;
        }
        if !text.is_empty() {
            row.resize(row.len().max(across as usize + 1), String::new());
            row[across as usize] = text;
        }
    }
    Ok(write_row(&row, out)?)
}

fn text_of(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string().to_uppercase(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let (date, clock) = (
                format!("{year:04}-{month:02}-{day:02}"),
                format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"),
            );
            match moment.as_f64() {
                ..1.0 => clock,
                days if days.fract() == 0.0 => date,
                _ => format!("{date} {clock}"),
            }
        }
        DataRef::Error(_) | DataRef::Empty => String::new(),
    }
}
