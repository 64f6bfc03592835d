//! The figures as Markdown tables, which read well in a terminal too.

use super::demand::Explored;
use super::machine::Machine;
use super::measure::Row;
use super::questions::{Asked, File};
use super::workload::Group;

/// A heading, and the cell of each row that has one.
type Column<'a, R = Row> = (&'a str, &'a dyn Fn(&R) -> Option<String>);

/// A heading, and a ratio that is summed up by its geometric mean.
type Ratio<'a> = (&'a str, fn(&Row) -> Option<f64>);

const AGAINST_STORM: [Ratio<'_>; 3] = [
    ("build, times faster", |row| Some(row.storm.as_ref()?.build / row.build)),
    ("check, times faster", |row| Some(row.storm.as_ref()?.check / row.check)),
    ("repair, in Storm checks", |row| {
        Some(row.repair.as_ref()?.seconds / row.storm.as_ref()?.check)
    }),
];

pub(super) fn render(machine: &Machine, rows: &[Row]) -> String {
    let of = |groups: &[Group]| -> Vec<&Row> {
        rows.iter().filter(|row| groups.contains(&row.group)).collect()
    };
    let states: Column<'_> = ("states", &|row| Some(row.states.to_string()));
    let check: Column<'_> = ("check", &|row| Some(duration(row.check)));
    let repair: Column<'_> = ("repair", &|row| Some(duration(row.repair.as_ref()?.seconds)));
    let evaluations: Column<'_> =
        ("evaluations", &|row| Some(row.repair.as_ref()?.evaluations.to_string()));
    let bisection: Column<'_> =
        ("by bisection", &|row| Some(row.repair.as_ref()?.bisection_evaluations?.to_string()));
    let memory = |row: &Row| row.repair.as_ref()?.peak_memory;
    let timed = of(&[Group::Scaled, Group::Corpus]);

    let mut text = format!(
        "{}, {} threads, {:.1} GB/s of memory bandwidth\n",
        machine.processor,
        machine.threads,
        machine.bandwidth / 1e9
    );
    text += &table(
        "The paper's machine",
        &of(&[Group::Paper]),
        &[
            ("outcome", &|row| Some(row.repair.as_ref()?.outcome.clone())),
            evaluations,
            bisection,
            ("whole process", &|row| Some(duration(row.repair.as_ref()?.whole_process))),
        ],
    );
    text += &table(
        "Build, check and repair",
        &timed,
        &[
            states,
            ("transitions", &|row| Some(row.transitions.to_string())),
            ("build", &|row| Some(duration(row.build))),
            check,
            repair,
            evaluations,
            bisection,
            ("peak MB", &|row| Some(digits(memory(row)? / 1e6))),
            ("bytes a transition", &|row| Some(digits(memory(row)? / row.transitions as f64))),
        ],
    );
    text += &table(
        "The kernel in a check",
        &timed,
        &[
            ("method", &|row| Some(row.method.clone())),
            ("products", &|row| Some(row.products.to_string())),
            ("gain from threads", &|row| {
                Some(digits(row.variants.as_ref()?.one_thread / row.check))
            }),
            ("gain from SIMD", &|row| Some(digits(row.variants.as_ref()?.scalar / row.check))),
            ("share of bandwidth", &|row| {
                Some(format!("{:.0}%", 100.0 * row.bytes / row.check / machine.bandwidth))
            }),
        ],
    );
    text += &table(
        "Searches beyond the paper",
        &of(&[Group::Search]),
        &[
            states,
            check,
            repair,
            evaluations,
            ("gradients", &|row| Some(row.repair.as_ref()?.gradients.to_string())),
            ("repair, in checks", &|row| Some(digits(row.repair.as_ref()?.seconds / row.check))),
        ],
    );
    text += &table(
        "Ranking controls",
        &of(&[Group::Ranking]),
        &[
            states,
            ("controls", &|row| Some(row.ranking.as_ref()?.controls.to_string())),
            ("enough alone", &|row| Some(row.ranking.as_ref()?.enough.to_string())),
            ("check", &|row| Some(duration(row.ranking.as_ref()?.check))),
            ("ranking", &|row| Some(duration(row.ranking.as_ref()?.seconds))),
            ("evaluations", &|row| Some(row.ranking.as_ref()?.evaluations.to_string())),
            ("checks a control", &|row| {
                let ranking = row.ranking.as_ref()?;
                Some(digits(ranking.seconds / ranking.check / ranking.controls as f64))
            }),
        ],
    );
    text += &table(
        "Regions, on one thread",
        &of(&[Group::Regions]),
        &[
            states,
            ("undecided", &|row| Some(digits(100.0 * row.map.as_ref()?.undecided) + "%")),
            ("jobs", &|row| Some(row.map.as_ref()?.jobs.to_string())),
            ("boxes", &|row| Some(row.map.as_ref()?.boxes.to_string())),
            ("check", &|row| Some(duration(row.map.as_ref()?.check))),
            ("map", &|row| Some(duration(row.map.as_ref()?.seconds))),
            ("map, in checks", &|row| row.map.as_ref().map(|map| digits(map.seconds / map.check))),
        ],
    );
    text += &table("Untimed questions", &of(&[Group::Untimed]), &[states, check]);
    for (group, title) in [
        (Group::Scaled, "scaled models"),
        (Group::Corpus, "corpus"),
        (Group::Untimed, "untimed questions"),
    ] {
        text += &against_storm(title, of(&[group]));
    }
    text
}

fn against_storm(title: &str, mut rows: Vec<&Row>) -> String {
    // Start-up is all that a small model measures.
    rows.retain(|row| row.storm.is_some() && row.states > 5000);
    let cells = AGAINST_STORM.map(|(_, ratio)| move |row: &Row| ratio(row).map(digits));
    let mut columns: Vec<Column<'_>> = vec![
        ("Storm's build", &|row| Some(duration(row.storm.as_ref()?.build))),
        ("Storm's check", &|row| Some(duration(row.storm.as_ref()?.check))),
    ];
    columns
        .extend(AGAINST_STORM.iter().zip(&cells).map(|((heading, _), cell)| (*heading, cell as _)));
    let mut text = table(&format!("Against Storm: {title}"), &rows, &columns);
    let mean = |(heading, ratio): &Ratio<'_>| {
        let mean = geometric_mean(rows.iter().filter_map(|row| ratio(row)))?;
        Some(format!("{heading}: {}", digits(mean)))
    };
    if !rows.is_empty() {
        text += &format!(
            "\nGeometric means: {}.\n",
            AGAINST_STORM.iter().filter_map(mean).collect::<Vec<_>>().join("; ")
        );
    }
    text
}

pub(super) fn on_demand(rows: &[Explored]) -> String {
    let columns: [Column<'_, Explored>; 7] = [
        ("workload", &|row| Some(row.id.clone())),
        ("states held", &|row| Some(row.states.to_string())),
        ("time", &|row| Some(duration(row.seconds))),
        ("peak MB", &|row| Some(digits(row.peak_memory? / 1e6))),
        ("states of the cut", &|row| Some(row.cut?.0.to_string())),
        ("its time", &|row| Some(duration(row.cut?.1))),
        ("ratio", &|row| Some(digits(row.seconds / row.cut?.1))),
    ];
    grid("Exploring on demand", &Vec::from_iter(rows), &columns)
}

pub(super) fn questions(files: &[File]) -> String {
    let rows: Vec<&Asked> = files.iter().flat_map(|file| &file.questions).collect();
    let ratio = |row: &Asked| Some(row.storm? / row.whole_process);
    let over = |row: &Asked| if row.is_storm_stopped { "over " } else { "" };
    let columns: [Column<'_, Asked>; 5] = [
        ("question", &|row| Some(format!("{} {}", row.model, row.property))),
        ("solving", &|row| Some(duration(row.solve))),
        ("whole process", &|row| Some(duration(row.whole_process))),
        ("Storm", &|row| Some(format!("{}{}", over(row), duration(row.storm?)))),
        ("times faster", &|row| Some(format!("{}{}", over(row), digits(ratio(row)?)))),
    ];
    let mut text = grid("Users' questions, one at a time", &rows, &columns);
    if let Some(mean) = geometric_mean(rows.iter().filter_map(|row| ratio(row))) {
        let rows: Vec<_> = rows.iter().filter(|row| row.storm.is_some()).collect();
        let slow = rows.iter().filter(|row| row.storm >= Some(1.0));
        text += &format!(
            "\nTimes faster: {} in geometric mean, and at least {} where Storm takes a second. \
             Solving alone takes longer than Storm's whole run on {} of {}.\n",
            digits(mean),
            digits(slow.filter_map(|row| ratio(row)).fold(f64::INFINITY, f64::min)),
            rows.iter().filter(|row| row.storm < Some(row.solve)).count(),
            rows.len(),
        );
    }
    let apart = |file: &File| file.questions.iter().map(|row| row.whole_process).sum();
    let columns: [Column<'_, File>; 4] = [
        ("file", &|file| Some(file.id.clone())),
        ("properties", &|file| Some(file.questions.len().to_string())),
        ("one at a time", &|file| Some(duration(apart(file)))),
        ("together", &|file| Some(duration(file.together))),
    ];
    text + &grid("Files of properties", &Vec::from_iter(files), &columns)
}

fn geometric_mean(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = numbers.map(f64::ln).collect();
    (!logarithms.is_empty())
        .then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

fn table(title: &str, rows: &[&Row], columns: &[Column<'_>]) -> String {
    let name: Column<'_> = ("workload", &|row| Some(row.id.clone()));
    grid(title, rows, &[&[name], columns].concat())
}

/// Leaves out columns with no cell, and everything if there is no row.
fn grid<R>(title: &str, rows: &[&R], columns: &[Column<'_, R>]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let mut lines = vec![String::from("|"); rows.len() + 2];
    for (index, (heading, cell)) in
        columns.iter().filter(|(_, cell)| rows.iter().any(|row| cell(row).is_some())).enumerate()
    {
        let mut cells = vec![(*heading).to_owned(), String::new()];
        cells.extend(rows.iter().map(|row| cell(row).unwrap_or_default()));
        let width = cells.iter().map(String::len).max().unwrap_or(0);
        cells[1] = "-".repeat(width - 1) + if index == 0 { "-" } else { ":" };
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &if index == 0 {
                format!(" {cell:<width$} |")
            } else {
                format!(" {cell:>width$} |")
            };
        }
    }
    format!("\n### {title}\n\n{}\n", lines.join("\n"))
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", digits(seconds * 1e3))
    } else {
        format!("{} s", digits(seconds))
    }
}

/// Two significant digits, or all that stand before the point.
fn digits(number: f64) -> String {
    let decimals = (1.0 - number.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{number:.decimals$}")
}
