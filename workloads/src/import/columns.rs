//! Which column holds what.

use super::table::Table;
use super::time;
use crate::WorkloadError;
use crate::error::{nearest, quoted};

/// What a column's name says that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Resource,
    /// Some identifier, which may be the resource's.
    Id,
    /// A name or title, which stands for the resource if nothing better does.
    Name,
    Tag,
    Tags,
    /// One of `tag1`, `tag2` and so on.
    NumberedTag,
    Query,
    /// Text that is the query if nothing better is.
    Text,
    Time,
    User,
}

const NAMES: [(Meaning, &str); 9] = [
    (
        Meaning::Resource,
        "resource resourceid url uri link href item itemid doc docid document documentid movie \
         movieid postid questionid photo photoid imageid videoid bookmark bookmarkid product \
         productid article articleid artistid trackid bookid pageid",
    ),
    (Meaning::Id, "id key uuid sku"),
    (Meaning::Name, "name title path file filename page"),
    (
        Meaning::Tag,
        "tag tagname tagvalue label keyword category genre topic hashtag term",
    ),
    (
        Meaning::Tags,
        "tags taglist tagnames labels keywords categories genres topics hashtags terms",
    ),
    (
        Meaning::Query,
        "query queries q search searchquery searchterm searchterms searchtext searchphrase \
         querytext querystring",
    ),
    (Meaning::Text, "text phrase"),
    (
        Meaning::Time,
        "time timestamp ts date datetime when querytime searchtime eventtime created createdat \
         creationdate searchedat taggedat added addedat seconds epoch unixtime timems timestampms \
         tsms timeiso8601 timelocal",
    ),
    (
        Meaning::User,
        "user userid username uid anonid author authorid owner ownerid owneruserid session \
         sessionid visitorid customerid client clientid ip clientip ipaddress remoteaddr email",
    ),
];

/// A name without case, spaces or punctuation, so that `Movie ID` matches `movie_id`.
pub(super) fn plain(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

pub(super) fn meaning(name: &str) -> Option<Meaning> {
    let plain = plain(name);
    let listed = NAMES
        .iter()
        .find(|(_, names)| names.split(' ').any(|known| known == plain));
    let is_id = ["_id", " id", "-id", ".id", "Id", "ID"]
        .iter()
        .any(|end| name.trim().ends_with(end));
    match listed {
        Some((meaning, _)) => Some(*meaning),
        None if plain.trim_end_matches(|c: char| c.is_ascii_digit()) == "tag" => {
            Some(Meaning::NumberedTag)
        }
        None if plain == "tagid" => Some(Meaning::Tag),
        None => is_id.then_some(Meaning::Id),
    }
}

impl Table {
    /// The column that `flag` names, by name or by number from 1.
    pub fn column_called(&self, flag: &str, wanted: &str) -> Result<usize, WorkloadError> {
        let names = || self.names.iter();
        let exact = self.columns_where(|column| self.name(column).trim() == wanted.trim());
        if exact.len() > 1 {
            return Err(self.ambiguous(flag, &exact));
        }
        let number = wanted
            .parse::<usize>()
            .ok()
            .filter(|n| (1..=self.width).contains(n));
        (exact.first().copied())
            .or(number.map(|number| number - 1))
            .or_else(|| {
                names().position(|name| !plain(name).is_empty() && plain(name) == plain(wanted))
            })
            .ok_or_else(|| {
                let remedy = match nearest(wanted, names().map(String::as_str)) {
                    Some(near) => format!("did you mean {}?", quoted(near)),
                    None => format!("choose from {}", self.list(&self.columns_where(|_| true))),
                };
                self.error(format!("{flag} {} is not a column", quoted(wanted)), remedy)
            })
    }

    /// The one column with the first of these meanings that any column has.
    pub fn column_meaning(
        &self,
        flag: &str,
        meanings: &[Meaning],
    ) -> Result<Option<usize>, WorkloadError> {
        for &wanted in meanings {
            match self.columns_where(|column| self.meaning(column) == Some(wanted))[..] {
                [] => {}
                [column] => return Ok(Some(column)),
                ref several => return Err(self.ambiguous(flag, several)),
            }
        }
        Ok(None)
    }

    /// The only candidate, or an error that asks for `flag`.
    pub fn only_column(&self, flag: &str, candidates: &[usize]) -> Result<usize, WorkloadError> {
        match candidates {
            [column] => Ok(*column),
            [] => Err(self.ambiguous(flag, &self.columns_where(|_| true))),
            several => Err(self.ambiguous(flag, several)),
        }
    }

    /// The time's column: the one named, or else the one whose name or content says so.
    pub fn time_column(&self, named: Option<&str>) -> Result<Option<usize>, WorkloadError> {
        if let Some(name) = named {
            return self.column_called("--time", name).map(Some);
        }
        if let Some(column) = self.column_meaning("--time", &[Meaning::Time])? {
            return Ok(Some(column));
        }
        let dated = self.columns_where(|column| {
            self.meaning(column).is_none() && self.mostly(column, time::looks_like_a_date)
        });
        match dated[..] {
            [] => Ok(None),
            _ => self.only_column("--time", &dated).map(Some),
        }
    }

    pub fn columns_where(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.width).filter(|&column| test(column)).collect()
    }

    /// Whether more than half of the column's filled cells in the sample pass `test`.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.sampled(column).filter(|cell| test(cell)).count() > self.sampled(column).count()
    }

    pub fn meaning(&self, column: usize) -> Option<Meaning> {
        meaning(self.name(column))
    }

    pub fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// The column as a flag would name it.
    pub fn label(&self, column: usize) -> String {
        match self.name(column).trim() {
            "" => (column + 1).to_string(),
            name => name.replace(char::is_control, " "),
        }
    }

    fn ambiguous(&self, flag: &str, candidates: &[usize]) -> WorkloadError {
        self.error(
            format!(
                "cannot tell which column holds the {}",
                flag.trim_start_matches('-')
            ),
            format!(
                "give {flag} a name or number from {}",
                self.list(candidates)
            ),
        )
    }

    fn list(&self, columns: &[usize]) -> String {
        let describe = |&column: &usize| match self.name(column) {
            "" => format!("{}", column + 1),
            name => format!("{} {}", column + 1, quoted(name)),
        };
        let shown: Vec<_> = columns.iter().take(20).map(describe).collect();
        shown.join(", ")
            + if columns.len() > shown.len() {
                ", …"
            } else {
                ""
            }
    }
}
