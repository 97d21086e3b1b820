//! A Stack Exchange `Posts.xml`: one `<row>` element a post, with its data in attributes.

use quick_xml::XmlVersion;
use quick_xml::events::Event;

use super::{Row, Rows};
use crate::import::input::{Input, Line};
use crate::{MAX_LINE_BYTES, WorkloadError};

/// Whether a file that starts with this line is XML.
pub(super) fn starts(line: &str) -> bool {
    ["<?xml", "<posts", "<row ", "<!--", "<!DOCTYPE"]
        .iter()
        .any(|start| line.starts_with(start))
}

/// XML allows no `<` inside a tag, so the text is cut at each `<` and the pieces are parsed one by
/// one. A damaged row then costs that row alone.
pub(super) struct PostsXml {
    pub attributes: Vec<String>,
    line: Line,
    /// How much of `line` has been used.
    used: usize,
    /// `<posts>` has been seen and `</posts>` has not.
    inside_posts: bool,
}

impl PostsXml {
    pub fn new(named: &[String]) -> Self {
        let mut attributes: Vec<_> = ["Id", "Tags", "CreationDate"].map(String::from).into();
        for name in named {
            if !attributes
                .iter()
                .any(|known| known.eq_ignore_ascii_case(name))
            {
                attributes.push(name.clone());
            }
        }
        let line = Line {
            number: 0,
            text: String::new(),
        };
        Self {
            attributes,
            line,
            used: 0,
            inside_posts: false,
        }
    }

    /// The text from the next `<` up to the one after it, and the line on which it starts.
    fn next_piece(&mut self, input: &mut Input) -> Result<Option<Line>, WorkloadError> {
        let mut piece = Line {
            number: self.line.number,
            text: String::new(),
        };
        loop {
            let rest = &self.line.text[self.used..];
            let is_new = piece.text.is_empty();
            let from = if is_new {
                rest.find('<').unwrap_or(rest.len())
            } else {
                0
            };
            let search = (from + usize::from(is_new)).min(rest.len());
            let end = rest[search..].find('<').map(|next| search + next);
            if is_new {
                piece.number = self.line.number;
            }
            piece.text.push_str(&rest[from..end.unwrap_or(rest.len())]);
            self.used += end.unwrap_or(rest.len());
            if end.is_some() || piece.text.len() > MAX_LINE_BYTES {
                return Ok(Some(piece));
            }
            let Some(line) = input.next_filled()? else {
                return Ok(Some(piece).filter(|piece| !piece.text.is_empty()));
            };
            (self.line, self.used) = (line, 0);
            if !piece.text.is_empty() {
                piece.text.push(' ');
            }
        }
    }

    fn cells(&self, piece: &str) -> Result<Vec<String>, quick_xml::Error> {
        let mut cells = vec![String::new(); self.attributes.len()];
        if let Event::Empty(row) | Event::Start(row) =
            quick_xml::Reader::from_str(piece).read_event()?
        {
            for attribute in row.attributes().with_checks(false) {
                let attribute = attribute?;
                let is_it = |name: &String| name.eq_ignore_ascii_case(attribute.key.0);
                if let Some(column) = self.attributes.iter().position(is_it) {
                    cells[column] = attribute.normalized_value(XmlVersion::Implicit1_0)?.into();
                }
            }
        }
        Ok(cells)
    }
}

impl Rows for PostsXml {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        let mut in_comment = false;
        while let Some(Line { number, text }) = self.next_piece(input)? {
            if in_comment || text.starts_with("<!--") {
                in_comment = !text.contains("-->");
                continue;
            }
            match text.split(|c: char| c.is_whitespace() || c == '>').next() {
                Some("<row") => {
                    let cells = self
                        .cells(&text)
                        .map_err(|error| format!("bad XML: {error}"));
                    return Ok(Some(Row {
                        line: number,
                        cells,
                    }));
                }
                Some("<posts") => self.inside_posts = true,
                Some("</posts") => self.inside_posts = false,
                _ => {}
            }
        }
        Ok(std::mem::take(&mut self.inside_posts).then(|| Row {
            line: self.line.number,
            cells: Err("the file ends before `</posts>`, so it may be truncated".into()),
        }))
    }
}
