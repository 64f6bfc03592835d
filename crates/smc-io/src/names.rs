//! Names as other tools can spell them.

/// The words that PRISM or Storm reserve.
const RESERVED: &str = "A C E F G I P R S U W X atLeastOneOf atMostOneOf exactlyOneOf \
    bool ceil clock const ctmc ctmdp double dtmc endinit endinvariant \
    endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init int invariant \
    label ma max maxmax maxmin mdp min minmax minmin module nondeterministic observable observables of player Pmax \
    Pmaxmax Pmaxmin Pmin Pminmax Pminmin pomdp popta prob probabilistic pta rate rewards Rmax Rmaxmax Rmaxmin Rmin \
    Rminmax Rminmin smg stochastic system true";

pub(crate) fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|word| word == name)
}

/// The nearest spelling with ASCII letters, digits and underscores that starts with no digit.
pub(crate) fn identifier(name: &str) -> String {
    let lead = name.chars().next().is_none_or(|first| first.is_ascii_digit()).then_some('_');
    lead.into_iter()
        .chain(name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }))
        .collect()
}

/// The nearest identifier that is no keyword. Quotes do not protect one.
pub(crate) fn unreserved(name: &str) -> String {
    let name = identifier(name);
    if is_reserved(&name) { name + "_" } else { name }
}

/// The name without the control characters that a reader of text refuses.
pub(crate) fn printable(name: &str) -> String {
    name.replace(char::is_control, "_")
}
