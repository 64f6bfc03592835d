//! `smc repair`: factors that make requirements hold.

mod json;
mod others;
mod request;
mod text;
mod write_back;

use std::io::Write;
use std::path::PathBuf;

use clap::ValueEnum;
use repair::{Method, Repair, Search};
use smc_expr::Diagnostic;
use smc_io::Format;
use smc_report::{Account, Page};

use self::others::Other;
use self::request::Request;
use self::write_back::Edited;
use crate::args::{ModelArgs, SolverArgs, fraction};
use crate::exit::{Result, Status};
use crate::files::{self, DialectArg};
use crate::knobs::{self, ControlArg, Floor, Knobs};
use crate::session::{Built, Controls, Needs, Session};
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  smc repair machine.sm 'P<=0.2 [ \"up\" U<=5 \"repair\" ]' --report repair.html
  smc repair machine.sm 'P>=0.6 [ \"up\" U<=5 \"repair\" ]' --control crash --output fixed.sm
  smc repair machine.sm 'P<=0.3 [ \"up\" U<=5 \"repair\" ]' --control warm:min=0.2 --control break
  smc repair machine.sm 'P>=0.885 [ \"up\" U<=5 \"repair\" ]' --method transitions";

/// Find which transitions to slow, and by how much, so that requirements hold
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// A bound such as P<=0.2 [ .. ], or a file. Its other properties are shown before and after
    #[arg(value_name = "PROPERTY|FILE")]
    properties: Option<String>,
    /// The states that should meet the bound [default: all, or init with --control]
    #[arg(long, value_name = "all|init|EXPR")]
    states: Option<String>,
    /// Slow only this action or constant, down to a least factor and at a cost. Repeatable
    #[arg(long, value_name = "NAME[:min=0.1,cost=4]", conflicts_with_all = ["method", "search", "min_factor"])]
    control: Vec<ControlArg>,
    /// Which transitions share a factor
    #[arg(long, value_enum, default_value_t = MethodArg::Classes)]
    method: MethodArg,
    /// The least factor of any transition, with --method transitions
    #[arg(long, value_name = "FACTOR", value_parser = knobs::floor)]
    min_factor: Option<Floor>,
    /// How i, j and k are found
    #[arg(long, value_enum, default_value_t = SearchArg::Interpolation)]
    search: SearchArg,
    /// How close each factor is to the largest that works: relative, but absolute in a bisection
    #[arg(long, value_name = "P", default_value = "1e-6", value_parser = fraction, allow_hyphen_values = true)]
    precision: f64,
    /// Write the repaired model, in the format of the extension
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Whose .tra or .umb to write [default: prism for .tra, storm for .umb]
    #[arg(long, value_enum, requires = "output")]
    dialect: Option<DialectArg>,
    /// Write one page that explains the result
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum MethodArg {
    /// The common factors i, j and k of Tati and Siegle
    Classes,
    /// One factor for each transition
    Transitions,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum SearchArg {
    /// Few evaluations, however small the factor
    Interpolation,
    /// The search of Tati and Siegle, step for step
    Bisection,
}

/// All that a run found and did.
struct Done<'a> {
    built: &'a Built,
    request: &'a Request,
    repair: &'a Repair,
    edited: Option<Edited>,
    others: Vec<Other>,
    files: Vec<PathBuf>,
}

pub(crate) fn run(args: &Args, out: &mut dyn Write) -> Result<Status> {
    let mut session = Session::open(&args.model, args.properties.as_deref())?;
    let selected = session.select_some(&args.solver.property)?;
    args.check(&session)?;
    let built = session.build(&session.given().single()?, &args.needs())?;
    let default_states = if args.control.is_empty() { "all" } else { "init" };
    let scope = session.states(
        &built,
        args.states.as_deref().unwrap_or(default_states),
        &args.solver.settings(),
    )?;
    let request = Request::new(
        &session,
        &built,
        &selected,
        !args.solver.property.is_empty(),
        &scope,
        &args.solver.settings(),
    )?;
    let method = match args.method {
        _ if !args.control.is_empty() => {
            Method::Controls(knobs::controls(&args.control, &session, &built, &request.properties)?)
        }
        MethodArg::Classes => Method::Classes,
        MethodArg::Transitions => Method::Transitions(args.min_factor.and_then(|floor| floor.0)),
    };
    let repair =
        repair::repair(&built.chain, &request.requirements, &scope, &method, &args.settings())?;
    check_scopes(&request, &repair)?;

    let mut done = Done {
        built: &built,
        request: &request,
        repair: &repair,
        edited: None,
        others: Vec::new(),
        files: Vec::new(),
    };
    if let Method::Controls(controls) = &method {
        done.edited = write_back::edit(args, &session, &done, controls)?;
    }
    done.others = others::compare(&session, &done, &args.solver.settings())?;
    done.files = write_model(args, &session, &done)?;
    if let Some(path) = &args.report {
        let page = page(args, &text::account(args, &done), &done, &method)?;
        files::write_bytes(path, page.as_bytes(), &[session.inputs(), &done.files].concat())?;
        done.files.push(path.clone());
    }
    match args.model.json {
        true => json::write(out, &session, &done)?,
        false => text::write(out, args, &session, &done)?,
    }
    Ok(if repair.is_success() { Status::Done } else { Status::Unmet })
}

/// A requirement on no state holds, but is most likely a slip.
fn check_scopes(request: &Request, repair: &Repair) -> Result<(), Diagnostic> {
    let pairs = request.requirements.iter().zip(&repair.findings);
    let mut faults: Vec<_> = pairs
        .filter(|(_, finding)| finding.scope.is_empty())
        .map(|(requirement, _)| super::empty_scope(requirement))
        .collect();
    if faults.len() == request.requirements.len() {
        return Err(faults.swap_remove(0));
    }
    faults.into_iter().for_each(terminal::warning);
    Ok(())
}

impl Args {
    /// Refuses what would otherwise fail only after the search.
    fn check(&self, session: &Session<'_>) -> Result<(), Diagnostic> {
        if self.min_factor.is_some() && self.method != MethodArg::Transitions {
            return Err(Diagnostic::new("--min-factor is for --method transitions"));
        }
        if self.search == SearchArg::Bisection && self.method != MethodArg::Classes {
            return Err(Diagnostic::new(
                "--search bisection is for the factors i, j and k, not for --method transitions",
            ));
        }
        self.output
            .iter()
            .try_for_each(|path| files::check_model_output(path, self.dialect, session.inputs()))?;
        self.report.iter().try_for_each(|path| {
            files::check_output(path, &[session.inputs(), self.output.as_slice()].concat())?;
            // A slip of --report for --output must not put a page in the place of a model.
            match path.extension().map(std::ffi::OsStr::to_ascii_lowercase) {
                Some(extension) if extension != "html" && extension != "htm" => Err(
                    Diagnostic::in_file(path.display().to_string(), "a report is written as .html")
                        .with_help("--output writes the repaired model"),
                ),
                _ => Ok(()),
            }
        })
    }

    fn needs(&self) -> Needs {
        let controls = match self.control.is_empty() {
            true => Controls::None,
            false => {
                Controls::Named(self.control.iter().map(|control| control.name.clone()).collect())
            }
        };
        Needs {
            all_rewards: self.output.is_some() || Needs::may_read_rewards(self.states.as_deref()),
            controls,
        }
    }

    fn settings(&self) -> repair::Settings {
        let mut settings = self.solver.repair_settings();
        settings.precision = self.precision;
        if self.search == SearchArg::Bisection {
            settings.search = Search::Bisection;
        }
        settings
    }
}

fn write_model(args: &Args, session: &Session<'_>, done: &Done<'_>) -> Result<Vec<PathBuf>> {
    let Some(path) = &args.output else {
        return Ok(Vec::new());
    };
    if !done.repair.is_success() {
        terminal::warning(Diagnostic::new(format!(
            "{} is not written, since there is no repair",
            path.display()
        )));
        return Ok(Vec::new());
    }
    if let Some(edited) = done.edited.as_ref().filter(|_| Format::of(path) == Some(Format::Prism)) {
        files::write_bytes(path, edited.source.bytes(), session.inputs())?;
        return Ok(vec![path.clone()]);
    }
    Ok(files::write_chain(
        done.chain_after(),
        path,
        args.dialect,
        done.repair.partition.as_ref(),
        session.inputs(),
    )?)
}

impl Done<'_> {
    /// The repaired chain. One built from the edited source has the new constants in its rewards too.
    fn chain_after(&self) -> &smc_core::Chain {
        self.edited.as_ref().map_or(&self.repair.chain, |edited| &edited.built.chain)
    }

    /// Each controlled constant with its new value.
    fn constants(&self) -> Vec<(&smc_lang::ControlledConstant, f64)> {
        let Some((_, controlled)) = &self.built.controlled else {
            return Vec::new();
        };
        controlled
            .constants()
            .iter()
            .zip(controlled.values_at(&self.factors_of_constants()))
            .collect()
    }

    /// The `--const` that the edited source needs, if it differs from the one given.
    fn new_const_flag(&self) -> Option<String> {
        let constants = self
            .edited
            .as_ref()
            .map(|edited| edited.source.constants())
            .filter(|&constants| *constants != self.built.constants)?;
        Some(
            constants
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect::<Vec<_>>()
                .join(","),
        )
    }

    fn factors_of_constants(&self) -> Vec<f64> {
        let factor = |name| {
            self.repair
                .factors
                .iter()
                .find(|(known, _)| known == name)
                .map_or(1.0, |(_, factor)| factor.get())
        };
        knobs::constants(self.built).iter().map(|constant| factor(constant.name())).collect()
    }
}

fn page(args: &Args, account: &Account<'_>, done: &Done<'_>, method: &Method) -> Result<String> {
    let chain = &done.built.chain;
    let knobs = match (method, &done.repair.partition) {
        (Method::Controls(controls), _) => Some(Knobs::of_controls(chain, controls)?),
        (_, partition) => partition.as_ref().map(|partition| Knobs::of_classes(chain, partition)),
    };
    let page =
        Page::new(account, &|factors| knobs.as_ref()?.at(factors).ok(), &args.solver.settings())?;
    let arguments: Vec<_> = std::env::args_os()
        .skip(1)
        .map(|argument| argument.to_string_lossy().into_owned())
        .collect();
    let command = shlex::try_join(arguments.iter().map(String::as_str)).unwrap_or_default();
    Ok(page.to_html(&args.model.model.display().to_string(), &format!("smc {command}")))
}
