//! The lines before `@model`.

use rustc_hash::FxHashMap;
use smc_expr::Result;

use crate::lines::{Line, Lines};

#[derive(Default)]
pub(super) struct Header {
    pub(super) states: usize,
    /// PRISM lists the reward structures backwards, and loses some of what it exports.
    pub(super) is_by_prism: bool,
    pub(super) placeholders: FxHashMap<String, f64>,
    /// The line after `@reward_models`.
    reward_line: String,
}

impl Header {
    pub(super) fn read(lines: &mut Lines) -> Result<Self> {
        let is_by_prism = lines
            .leading_comments()
            .any(|comment| comment.to_ascii_lowercase().starts_with("exported by prism"));
        let mut header = Self { is_by_prism, ..Self::default() };
        let (mut section, mut has_type, mut states) = (String::new(), false, None);
        loop {
            let Some(line) = lines.next_data()? else {
                return Err(lines.error_at_end("the file ends before `@model`"));
            };
            let mut value = line.text.trim();
            if let Some(entry) = value.strip_prefix('@') {
                let (name, rest) = entry.split_once([':', ' ', '\t']).unwrap_or((entry, ""));
                (section, value) =
                    (name.to_ascii_lowercase(), rest.trim_start_matches([':', ' ', '\t']));
                if section == "model" {
                    let missing = if has_type { "@nr_states" } else { "@type" };
                    header.states = states
                        .filter(|_| has_type)
                        .ok_or_else(|| line.fault(format!("the header lacks `{missing}`")))?;
                    return Ok(header);
                }
                if value.is_empty() {
                    continue;
                }
            }
            match section.as_str() {
                "type" if value.eq_ignore_ascii_case("ctmc") => has_type = true,
                "type" => {
                    return Err(line.error(
                        value,
                        format!("this file holds a model of type `{value}`, not a CTMC"),
                    ));
                }
                "value_type" if !value.contains("interval") => {}
                "value_type" | "parameters" => {
                    return Err(line
                        .error(value, "rates with parameters or intervals are not supported")
                        .with_help("export the chain with a number for each rate"));
                }
                "placeholders" => {
                    let (name, number) =
                        value.split_once(':').ok_or_else(|| line.fault("expected `$0 : value`"))?;
                    header
                        .placeholders
                        .insert(name.trim().to_owned(), line.number(number.trim(), "value")?);
                }
                "reward_models" => {
                    header.reward_line =
                        if line.text.contains('@') { value } else { line.text }.to_owned()
                }
                "nr_states" => states = Some(line.whole(value, "the number of states")?),
                "nr_choices" => {}
                _ => return Err(line.fault("expected a header line such as `@type: CTMC`")),
            }
        }
    }

    /// The names of the reward structures, of which the first state shows `count`.
    ///
    /// Storm writes a structure without a name as a lone space, which an editor may have trimmed.
    pub(super) fn reward_names(&self, count: usize, line: Line<'_>) -> Result<Vec<Option<String>>> {
        let words: Vec<&str> = self.reward_line.split_ascii_whitespace().collect();
        let by_place: Vec<&str> = self.reward_line.split(' ').take(count).collect();
        let names = match () {
            () if words.len() == count => words,
            () if words.is_empty() => vec![""; count],
            () if by_place.len() == count
                && by_place.iter().filter(|name| !name.is_empty()).eq(&words) =>
            {
                by_place
            }
            () => {
                return Err(line.fault(format!(
                    "this state has {count} rewards, but the header names {}",
                    words.len()
                )));
            }
        };
        Ok(names.into_iter().map(|name| (!name.is_empty()).then(|| name.to_owned())).collect())
    }
}
