//! Which transitions a repair changes, and by how much.

use repair::{Approach, Change, Slowed};
use smc_core::{Chain, Reduction};

use crate::words::{count, digits, factor_meaning, grouped, number, origin};
use crate::{Account, Section, Table};

/// How many changes or groups of them a table shows.
const SHOWN: usize = 20;

pub(crate) fn section(account: &Account<'_>) -> Option<Section> {
    let (chain, repair) = (account.chain, account.repair);
    if !account.has_changes() {
        return None;
    }
    let groups = repair.slowed(chain);
    let is_faster = groups.iter().any(|group| group.greatest > 1.0);
    let (to_do, done, effect) = match (groups.iter().any(|group| group.least < 1.0), is_faster) {
        (true, false) => ("slow", "slows", "become slower"),
        (false, true) => ("speed up", "speeds up", "become faster"),
        _ => ("change", "changes", "change"),
    };
    let mut section = Section::new(match repair.is_success() {
        true => format!("What to {to_do}"),
        false => format!("What the best attempt {done}"),
    });
    match repair.approach {
        Approach::Transitions if repair.changes.len() <= SHOWN => {
            section.table(Table::new(
                &["transition", "where", "rate", "factor"],
                repair.changes.iter().map(|change| single(chain, change)),
            ));
        }
        Approach::Transitions => {
            section.table(by_origin(chain, &groups.iter().collect::<Vec<_>>(), true));
            section.paragraph("--json lists each change, and --output writes the model with them.");
        }
        Approach::Controls => {
            section.table(controls(account));
            section.paragraph(format!(
                "The cost is {}. These transitions {effect}:",
                digits(repair.cost, 4)
            ));
            section.table(by_origin(chain, &groups.iter().collect::<Vec<_>>(), true));
        }
        _ => {
            for (reduction, (name, factor)) in Reduction::ALL.into_iter().zip(&repair.factors) {
                let own: Vec<_> = groups
                    .iter()
                    .filter(|group| group.factor == Some(reduction as usize))
                    .collect();
                if !own.is_empty() {
                    let transitions =
                        count(own.iter().map(|group| group.count).sum(), "transition");
                    section.paragraph(format!(
                        "{name} = {} multiplies {transitions} {}:",
                        number(factor.get()),
                        factor_meaning(reduction)
                    ));
                    section.table(by_origin(chain, &own, false));
                }
            }
        }
    }
    if account.is_dual(&repair.findings[0]) {
        section.paragraph("The goal here is a state that makes the path formula false.");
    }
    if repair.is_success() {
        section.paragraph(account.confirmation());
    }
    Some(section)
}

fn controls(account: &Account<'_>) -> Table {
    let row = |(name, factor): &(String, smc_core::Factor)| {
        let (kind, value) = match account.constants.iter().find(|constant| constant.name == *name) {
            Some(constant) if constant.new == constant.old => {
                (format!("constant, line {}", constant.line), number(constant.old))
            }
            Some(constant) => (
                format!("constant, line {}", constant.line),
                format!("{} -> {}", digits(constant.old, 9), digits(constant.new, 9)),
            ),
            None => ("action".to_owned(), String::new()),
        };
        vec![name.clone(), kind, number(factor.get()), value]
    };
    let value = if account.constants.is_empty() { "" } else { "value" };
    Table::new(&["control", "kind", "factor", value], account.repair.factors.iter().map(row))
}

fn single(chain: &Chain, change: &Change) -> Vec<String> {
    let mut origins: Vec<_> = chain
        .graph()
        .between(change.source, change.target)
        .map(|transition| origin(chain.origin(transition)))
        .collect();
    origins.dedup();
    let rates =
        format!("{} -> {}", digits(change.rate, 6), digits(change.rate * change.factor.get(), 6));
    vec![
        arrow(chain, (change.source, change.target)),
        origins.join(", "),
        rates,
        number(change.factor.get()),
    ]
}

fn by_origin(chain: &Chain, groups: &[&Slowed], with_factors: bool) -> Table {
    let row = |group: &&Slowed| {
        // A ratio of rates has rounding in its last digits.
        let (least, greatest) = (digits(group.least, 12), digits(group.greatest, 12));
        let factors = with_factors
            .then(|| if least == greatest { least } else { format!("{least} to {greatest}") });
        let place = Some(origin(&chain.origins()[group.origin.0 as usize]))
            .filter(|place| !place.is_empty())
            .unwrap_or_else(|| "no action".to_owned());
        [place, grouped(group.count)]
            .into_iter()
            .chain(factors)
            .chain([arrow(chain, group.example)])
            .collect()
    };
    let header: &[&str] = if with_factors {
        &["where", "transitions", "factor", "such as"]
    } else {
        &["where", "transitions", "such as"]
    };
    Table::new(header, groups.iter().take(SHOWN).map(row)).out_of(groups.len())
}

/// `(s=1) -> (s=2)`. Among many variables, only those that change are named.
fn arrow(chain: &Chain, (source, target): (usize, usize)) -> String {
    /// Up to this many variables, both states fit on a line.
    const FEW: usize = 3;
    let (from, to) = (chain.describe(source), chain.describe(target));
    if chain.state_names().is_some()
        || chain.valuations().is_none_or(|values| values.layout().variables().len() <= FEW)
    {
        return format!("{from} -> {to}");
    }
    let pairs =
        from.trim_matches(['(', ')']).split(", ").zip(to.trim_matches(['(', ')']).split(", "));
    let (old, new): (Vec<_>, Vec<_>) = pairs.filter(|(old, new)| old != new).unzip();
    format!("state {source}: {} -> {}", old.join(", "), new.join(", "))
}
