//! Scenario files: flat TOML with the settings' names as keys.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, MAX_LIST, SCENARIO_VERSION, ValueError};
use crate::key::{Key, Kind};
use crate::mention::{Mention, Origin, canonical, nearest};
use crate::settings::Entry;
use crate::timeline::{self, Change};
use crate::value::{self, Value};
use crate::{Schema, keys};

/// Room for a timeline of thousands of entries.
const MAX_BYTES: u64 = 1 << 20;

/// Reads every key of the file, whichever run takes it. `known` holds the keys of all runs.
pub(crate) fn read(
    path: &Path,
    schema: &Schema,
    known: &[&'static Key],
    warnings: &mut Vec<String>,
) -> Result<Vec<Entry>, Error> {
    let (text, code_page) = read_text(path).map_err(|cause| Error::Unreadable { path: path.into(), cause })?;
    let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let mut reader = Reader { path: path.into(), line_starts, code_page, schema, warnings };
    let table = DeTable::parse(&text).map_err(|error| reader.syntax_error(&text, &error))?.into_inner();
    if table.is_empty() {
        reader.warnings.push(format!("the scenario {} sets nothing", path.display()));
    }
    let mut pairs: Vec<_> = table.iter().collect();
    // The version comes first, because it explains any key that a later release added.
    pairs.sort_by_key(|(name, _)| (canonical(name.get_ref()) != "version", name.span().start));

    let mut entries: Vec<Entry> = Vec::new();
    for (spelling, item) in pairs {
        let origin = reader.origin(spelling.span().start);
        let name = canonical(spelling.get_ref());
        let refuse = |advice| Err(Error::Misplaced { setting: origin.of(&name), advice });
        if name == "version" {
            reader.check_version(item)?;
        } else if schema.blind && keys::tells_of_channel(&name) {
            return refuse("a UE is never told the channel, its seed or the SNR: give it a scenario without them");
        } else if item.get_ref().is_table() {
            return refuse("a scenario has no sections but [[timeline]]: remove this line and keep its keys");
        } else if name == keys::CONFIG.name {
            return refuse("one scenario cannot name another: copy its keys here");
        } else if let Some(first) = entries.iter().find(|entry| entry.key.name == name) {
            return Err(Error::Repeated(origin.of(&name), first.mention()));
        } else {
            // A key of other runs is checked too, so that a mistake shows in whichever reads the file first.
            let candidates = match schema.key(&name).filter(|key| !key.named_only) {
                Some(key) => vec![key],
                None => known.iter().copied().filter(|key| key.name == name).collect(),
            };
            let attempts = candidates.into_iter().map(|key| Ok((key, reader.values(key, item)?)));
            let Some(attempt) = attempts.reduce(|first: Result<_, Error>, next| first.or(next)) else {
                let names = known.iter().map(|key| key.name).chain(["version"]);
                return Err(Error::Unknown { setting: origin.of(&name), nearest: nearest(&name, names) });
            };
            let (key, values) = attempt?;
            entries.push(Entry { key, values, origin });
        }
    }
    Ok(entries)
}

/// The text, and whether it was in a legacy code page.
fn read_text(path: &Path) -> io::Result<(String, bool)> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(io::Error::other("it is past the limit of 1 MiB; a channel file goes to `trace=FILE`"));
    }
    let text = blindlink_trace::decode_text(&bytes).map_err(io::Error::other)?;
    // UTF-16 and UTF-32 have zeros.
    Ok((text, str::from_utf8(&bytes).is_err() && !bytes.contains(&0)))
}

struct Reader<'a> {
    path: Arc<Path>,
    line_starts: Vec<usize>,
    /// Letters beyond ASCII are then a guess, since a file does not say which code page it is in.
    code_page: bool,
    schema: &'a Schema,
    warnings: &'a mut Vec<String>,
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin::File(self.path.clone(), self.line(offset))
    }

    /// Paths start from the scenario's folder.
    fn beside(&self, name: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name)
    }

    fn syntax_error(&self, text: &str, error: &toml::de::Error) -> Error {
        let number = self.line(error.span().map_or(0, |span| span.start));
        let line: String = text.lines().nth(number - 1).unwrap_or_default().trim().chars().take(100).collect();
        let advice = match &line {
            line if line.contains(['“', '”', '„', '‘', '’']) => "use straight quotes",
            line if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) => {
                "replace the no-break space with a plain one"
            }
            line if line.contains('\\') => "put a path with backslashes in 'single quotes'",
            line if line.contains(';') => "put each key on a line of its own, and write a list as [7, 5]",
            line if line.contains(',') && !line.contains('[') => "write a decimal as 7.5 and a list as [7, 5]",
            _ => "write lines like snr = 8 and scheme = \"ic\", and start a comment with #",
        };
        Error::Syntax {
            path: self.path.to_path_buf(),
            line: number,
            problem: error.message().into(),
            text: line,
            advice,
        }
    }

    fn check_version(&mut self, item: &Spanned<DeValue>) -> Result<(), Error> {
        match self.values(&Key::count("version", 1, u64::MAX, ""), item)?[..] {
            [Value::Count(SCENARIO_VERSION)] => Ok(()),
            _ => Err(Error::Version(self.origin(item.span().start).of("version"))),
        }
    }

    fn values(&mut self, key: &Key, item: &Spanned<DeValue>) -> Result<Vec<Value>, Error> {
        let place = self.origin(item.span().start).of(key.name);
        let locate = |problem: ValueError| problem.of(place.clone());
        let text = match (item.get_ref(), key.kind) {
            (DeValue::Array(items), _) if items.is_empty() => return Err(locate(ValueError::Empty("list"))),
            // Such as axes = ["time", "bs", "ue"].
            (DeValue::Array(items), Kind::Text) if !self.schema.takes_list(key) => {
                let words = items.iter().map(|item| item.get_ref().as_str()).collect::<Option<Vec<_>>>();
                words.ok_or_else(|| locate(ValueError::TomlType("list of anything but text")))?.join(",")
            }
            (DeValue::Array(items), _) => {
                let mut values = Vec::new();
                for item in items.iter() {
                    values.extend(self.values(key, item)?);
                    if values.len() > MAX_LIST {
                        return Err(locate(ValueError::TooLong));
                    }
                }
                return Ok(values);
            }
            (DeValue::Table(table), Kind::Change) => {
                let mut fields = Vec::new();
                for (name, item) in table.iter() {
                    let place = self.origin(name.span().start).of(&canonical(name.get_ref()));
                    let field = timeline::field(name.get_ref()).map_err(|problem| problem.of(place))?;
                    fields.push((field, self.values(field, item)?));
                }
                return Ok(vec![Value::Change(Change::from_fields(&fields).map_err(locate)?)]);
            }
            (DeValue::String(text), _) if self.code_page && !text.is_ascii() && !self.beside(text).exists() => {
                return Err(locate(ValueError::CodePage(text.to_string())));
            }
            (DeValue::String(text), Kind::Path) if !text.is_empty() => {
                return Ok(vec![Value::Path(self.beside(text))]);
            }
            (DeValue::String(text), _) if key.is_numeric() => self.decimal_point(key, text, &place).map_err(locate)?,
            (DeValue::String(text), _) => text.to_string(),
            (DeValue::Table(_) | DeValue::Datetime(_), _) | (_, Kind::Path) => {
                return Err(locate(ValueError::TomlType(item.get_ref().type_str())));
            }
            (DeValue::Integer(integer), _) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| integer.to_string(), |integer| integer.to_string()),
            (DeValue::Float(float), _) => float.as_str().to_owned(),
            (DeValue::Boolean(on), _) => on.to_string(),
        };
        value::parse(key, text.as_ref()).map_err(locate)
    }

    /// Turns the decimal comma of a quoted number into a point. Any other comma parts a list, as in a flag.
    fn decimal_point(&mut self, key: &Key, text: &str, place: &Mention) -> Result<String, ValueError> {
        let text = text.trim();
        let Some((whole, rest)) = text.split_once(',') else { return Ok(text.to_owned()) };
        let pointed = format!("{whole}.{rest}");
        let Ok(number) = pointed.replace('\u{2212}', "-").parse::<f64>() else { return Ok(text.to_owned()) };
        if rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit()) && number.abs() >= 1.0 {
            return Err(ValueError::AmbiguousComma { text: text.into() });
        }
        let may_be_list = self.schema.takes_list(key);
        if may_be_list && matches!(key.kind, Kind::Count { .. }) {
            return Ok(text.to_owned());
        }
        if may_be_list {
            self.warnings.push(format!("{place}: {text:?} is read as {number}; a list is written [{whole}, {rest}]"));
        }
        Ok(pointed)
    }
}
