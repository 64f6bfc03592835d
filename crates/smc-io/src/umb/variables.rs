//! State variables, as one record of bit fields for each state.

use serde::Deserialize;
use serde_json::{Value, json};
use smc_core::{Chain, Valuations, Variable};
use smc_expr::Result;

use super::VALUATIONS;
use super::archive::Archive;
use super::index::Field;
use crate::draft::{Column, attach_variables};
use crate::export::Export;
use crate::reading::Reading;

/// Where an int or a bool lies in a record.
struct Place {
    start: usize,
    bits: usize,
    is_bool: bool,
    is_signed: bool,
    offset: i64,
}

impl Place {
    fn value(&self, record: &[u8]) -> i128 {
        let bytes = &record[self.start / 8..(self.start + self.bits).div_ceil(8)];
        let word = bytes.iter().rev().fold(0_u128, |word, &byte| word << 8 | u128::from(byte));
        let (top, spare) = (word >> (self.start % 8) << (128 - self.bits), 128 - self.bits);
        if self.is_bool {
            return i128::from(top != 0);
        }
        i128::from(self.offset)
            + if self.is_signed { top as i128 >> spare } else { (top >> spare) as i128 }
    }
}

pub(super) fn read(
    description: &Value,
    archive: &mut Archive<'_>,
    chain: &mut Chain,
    reading: &mut Reading<'_>,
) -> Result<()> {
    let fields = match description["states"]["classes"].as_array().map(Vec::as_slice) {
        None | Some([]) => return Ok(()),
        Some([_, _, ..]) if archive.has("valuations/states/valuation-to-class.bin") => None,
        Some([class, ..]) => Vec::<Field>::deserialize(&class["variables"]).ok(),
    };
    let Some(fields) = fields else {
        reading.warn(
            reading.error("the states do not all have the same variables, so these are ignored"),
        );
        return Ok(());
    };
    let bits = |field: &Field| {
        let own = field.ty.as_ref().map_or(field.padding.unwrap_or(0) as usize, |ty| ty.bits());
        own + usize::from(field.is_optional == Some(true))
    };
    let size = fields.iter().map(bits).sum::<usize>().div_ceil(8);
    let records = archive.array(VALUATIONS, chain.states(), size)?;
    let (mut columns, mut places, mut end) = (Vec::new(), Vec::new(), 0);
    for field in &fields {
        let start = end;
        end += bits(field);
        let (Some(name), Some(ty)) = (&field.name, &field.ty) else {
            continue;
        };
        let place = Place {
            start: end - ty.bits(),
            bits: ty.bits(),
            is_bool: ty.name == "bool",
            is_signed: ty.name == "int",
            offset: field.offset.unwrap_or(0),
        };
        // An optional variable starts with a bit that says whether it has a value.
        let has_value = |record: &[u8]| {
            (start == place.start || record[start / 8] >> (start % 8) & 1 == 1)
                && i32::try_from(place.value(record)).is_ok()
        };
        let is_integer =
            matches!(ty.name.as_str(), "bool" | "int" | "uint") && (1..=64).contains(&place.bits);
        if is_integer && records.chunks(size).all(has_value) {
            columns.push(Column { name: name.clone(), is_bool: place.is_bool });
            places.push(place);
        } else {
            reading.warn(reading.error(format!(
                "the variable `{name}` is not in every state a bool or an int of 32 bits, and is ignored"
            )));
        }
    }
    attach_variables(
        chain,
        &columns,
        |state, column| places[column].value(&records[state * size..]) as i32,
        reading,
    )
}

/// The bits that hold each value of `variable`, with a sign if it can be negative.
fn bits(variable: &Variable) -> usize {
    let (low, high) = variable.range().into_inner();
    let magnitude = |value: i32| i32::BITS - value.max(!value).leading_zeros();
    (magnitude(low).max(magnitude(high)) + u32::from(low < 0)).max(1) as usize
}

/// The description for the index, and the records.
///
/// These hold the values themselves, since PRISM silently ignores an `offset`.
pub(super) fn write(
    export: &mut Export<'_>,
    valuations: &Valuations,
    spell: fn(&str) -> String,
) -> (Value, Vec<u8>) {
    let variables = valuations.layout().variables();
    let names = export.respell("variable", variables.iter().map(Variable::name), spell);
    let describe = |(variable, name): (&Variable, String)| {
        let integer = if *variable.range().start() < 0 { "int" } else { "uint" };
        let ty = if variable.is_bool() { "bool" } else { integer };
        json!({"name": name, "type": {"type": ty, "size": bits(variable)}})
    };
    let mut fields: Vec<Value> = variables.iter().zip(names).map(describe).collect();
    let used: usize = variables.iter().map(bits).sum();
    if !used.is_multiple_of(8) {
        fields.push(json!({"padding": 8 - used % 8}));
    }
    let mut records = Vec::with_capacity(valuations.states() * used.div_ceil(8));
    for state in 0..valuations.states() {
        let (mut pending, mut count) = (0_u64, 0);
        for (variable, value) in variables.iter().zip(valuations.values(state)) {
            pending |= (value as u64 & ((1 << bits(variable)) - 1)) << count;
            count += bits(variable);
            records.extend(&pending.to_le_bytes()[..count / 8]);
            (pending, count) = (pending >> (count / 8 * 8), count % 8);
        }
        records.extend((count > 0).then_some(pending as u8));
    }
    let unique = export.check_distinct(valuations);
    (json!({"states": {"unique": unique, "classes": [{"variables": fields}]}}), records)
}
