//! Scenario files: flat TOML with the flags' names as keys.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::command::Command;
use super::key::{Key, Kind};
use super::timeline::{self, Change};
use super::value::{self, Value};
use super::{Entry, Origin, canonical, keys};

/// The format that this release reads and writes.
pub(super) const VERSION: u64 = 1;
/// Room for a timeline of thousands of entries.
const MAX_BYTES: u64 = 1 << 20;

/// Reads every key of the file, whichever command takes it. `known` holds the keys of all commands.
pub(super) fn read(
    path: &Path,
    command: &Command,
    known: &[&'static Key],
    warnings: &mut Vec<String>,
) -> Result<Vec<Entry>, String> {
    let (text, code_page) =
        read_text(path).map_err(|problem| format!("cannot read the scenario {}: {problem}", path.display()))?;
    let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let mut reader = Reader { path, line_starts, code_page, command, warnings };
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
        let refuse = |problem: String| Err(format!("{}: {problem}", origin.describe(&name)));
        if name == "version" {
            reader.check_version(item)?;
        } else if command.blind && keys::tells_of_channel(&name) {
            return refuse(
                "a UE is never told the channel, its seed or the SNR: give it a scenario without them".into(),
            );
        } else if item.get_ref().is_table() {
            return refuse("a scenario has no sections but [[timeline]]: remove this line and keep its keys".into());
        } else if name == keys::CONFIG.name {
            return refuse("one scenario cannot name another: copy its keys here".into());
        } else if let Some(first) = entries.iter().find(|entry| entry.key.name == name) {
            return refuse(format!("it is already set, as {}: keep one", first.describe()));
        } else {
            // A key of other commands is checked too, so that a mistake shows in whichever reads the file first.
            let candidates = match command.key(&name).filter(|key| !key.typed_only) {
                Some(key) => vec![key],
                None => known.iter().copied().filter(|key| key.name == name).collect(),
            };
            let attempts = candidates.into_iter().map(|key| Ok((key, reader.values(key, item)?)));
            let Some(attempt) = attempts.reduce(|first: Result<_, String>, next| first.or(next)) else {
                let names = known.iter().map(|key| key.name).chain(["version"]);
                return refuse(format!("unknown key; the nearest valid one is {}", value::nearest(&name, names)));
            };
            let (key, values) = attempt?;
            entries.push(Entry { key, values, origin });
        }
    }
    Ok(entries)
}

/// The text, and whether it was in a legacy code page.
fn read_text(path: &Path) -> Result<(String, bool), String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(|e| e.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err("it is past the limit of 1 MiB; a channel file goes to --trace".into());
    }
    let text = blindlink_trace::decode_text(&bytes).map_err(|error| error.to_string())?;
    // UTF-16 and UTF-32 have zeros.
    Ok((text, str::from_utf8(&bytes).is_err() && !bytes.contains(&0)))
}

struct Reader<'a> {
    path: &'a Path,
    line_starts: Vec<usize>,
    /// Letters beyond ASCII are then a guess, since a file does not say which code page it is in.
    code_page: bool,
    command: &'a Command,
    warnings: &'a mut Vec<String>,
}

impl Reader<'_> {
    fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin::File { path: self.path.into(), line: self.line(offset) }
    }

    /// Paths start from the scenario's folder.
    fn beside(&self, name: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name)
    }

    fn syntax_error(&self, text: &str, error: &toml::de::Error) -> String {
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
        format!("{}, line {number}: {} in {line:?}; {advice}", self.path.display(), error.message())
    }

    fn check_version(&mut self, item: &Spanned<DeValue>) -> Result<(), String> {
        match self.values(&Key::count("version", 1, u64::MAX, ""), item)?[..] {
            [Value::Count(VERSION)] => Ok(()),
            _ => Err(format!(
                "{}: this blindlink reads scenarios of version {VERSION} only: upgrade it",
                self.origin(item.span().start).describe("version")
            )),
        }
    }

    fn values(&mut self, key: &Key, item: &Spanned<DeValue>) -> Result<Vec<Value>, String> {
        let place = self.origin(item.span().start).describe(key.name);
        let locate = |problem: String| format!("{place}: {problem}");
        let text = match (item.get_ref(), key.kind) {
            (DeValue::Array(items), _) if items.is_empty() => return Err(locate("the list is empty".into())),
            // Such as axes = ["time", "bs", "ue"].
            (DeValue::Array(items), Kind::Text) if !self.command.takes_list(key) => {
                let words = items.iter().map(|item| item.get_ref().as_str()).collect::<Option<Vec<_>>>();
                words.ok_or_else(|| locate("put the text in quotes".into()))?.join(",")
            }
            (DeValue::Array(items), _) => {
                let mut values = Vec::new();
                for item in items.iter() {
                    values.extend(self.values(key, item)?);
                    if values.len() > value::MAX_LIST {
                        return Err(locate(format!("the list has more than {} values: shorten it", value::MAX_LIST)));
                    }
                }
                return Ok(values);
            }
            (DeValue::Table(table), Kind::Change) => {
                let mut fields = Vec::new();
                for (name, item) in table.iter() {
                    let place = self.origin(name.span().start).describe(&canonical(name.get_ref()));
                    let field = timeline::field(name.get_ref()).map_err(|problem| {
                        format!("{place}: {problem}; any other key goes above the first [[timeline]]")
                    })?;
                    fields.push((field, self.values(field, item)?));
                }
                return Ok(vec![Value::Change(Change::from_fields(&fields).map_err(locate)?)]);
            }
            (DeValue::String(text), _) if self.code_page && !text.is_ascii() && !self.beside(text).exists() => {
                return Err(locate(format!("the file is not UTF-8, so {text:?} may be misread: save it as UTF-8")));
            }
            (DeValue::String(text), Kind::Path) if !text.is_empty() => {
                return Ok(vec![Value::Path(self.beside(text))]);
            }
            (DeValue::String(text), _) if key.is_numeric() => self.decimal_point(key, text, &place).map_err(locate)?,
            (DeValue::String(text), _) => text.to_string(),
            (DeValue::Table(_) | DeValue::Datetime(_), _) | (_, Kind::Path) => {
                return Err(locate(format!(
                    "a {} makes no sense here: put the value in quotes",
                    item.get_ref().type_str()
                )));
            }
            (DeValue::Integer(integer), _) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| integer.to_string(), |integer| integer.to_string()),
            (DeValue::Float(float), _) => float.as_str().to_owned(),
            (DeValue::Boolean(on), _) => on.to_string(),
        };
        value::parse(key, text.as_ref()).map_err(locate)
    }

    /// Turns the decimal comma of a quoted number into a point. Any other comma parts a list, as in a flag.
    fn decimal_point(&mut self, key: &Key, text: &str, place: &str) -> Result<String, String> {
        let text = text.trim();
        let Some((whole, rest)) = text.split_once(',') else { return Ok(text.to_owned()) };
        let pointed = format!("{whole}.{rest}");
        let Ok(number) = pointed.replace('\u{2212}', "-").parse::<f64>() else { return Ok(text.to_owned()) };
        if rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit()) && number.abs() >= 1.0 {
            return Err(format!("{text:?} may be {whole}{rest} or {pointed}: write it without a comma"));
        }
        let may_be_list = self.command.takes_list(key);
        if may_be_list && matches!(key.kind, Kind::Count { .. }) {
            return Ok(text.to_owned());
        }
        if may_be_list {
            self.warnings.push(format!("{place}: {text:?} is read as {number}; a list is written [{whole}, {rest}]"));
        }
        Ok(pointed)
    }
}
