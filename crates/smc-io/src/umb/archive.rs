//! The members of an archive, as typed arrays whose lengths are checked.

use std::io::{self, Read};
use std::path::Path;

use rustc_hash::FxHashMap;
use smc_core::StateSet;
use smc_expr::{Diagnostic, Result};

use super::index::Type;
use crate::error::file_error;

pub(super) struct Archive<'a> {
    path: &'a Path,
    members: FxHashMap<String, Vec<u8>>,
    /// Without its closing blocks, a member that is absent may have been cut off.
    pub(super) is_closed: bool,
}

impl<'a> Archive<'a> {
    pub(super) fn read(path: &'a Path, input: impl Read) -> Result<Self> {
        let unpack = || -> io::Result<_> {
            let (mut members, mut archive) = (FxHashMap::default(), tar::Archive::new(input));
            for entry in archive.entries()? {
                let mut entry = entry?;
                if entry.header().entry_type().is_file() {
                    let name = String::from_utf8_lossy(&entry.path_bytes())
                        .trim_start_matches("./")
                        .to_owned();
                    let mut bytes = Vec::new();
                    if (entry.read_to_end(&mut bytes)? as u64) < entry.size() {
                        return Err(io::Error::other(format!("it is cut short within `{name}`")));
                    }
                    members.insert(name, bytes);
                }
            }
            // A compressed file's checksum comes after the last member.
            Ok((members, io::copy(&mut archive.into_inner(), &mut io::sink())? > 0))
        };
        let (members, is_closed) = unpack().map_err(|error| {
            file_error(path, format!("cannot read the file as a tar archive: {error}"))
        })?;
        Ok(Self { path, members, is_closed })
    }

    pub(super) fn error(&self, member: &str, fault: impl std::fmt::Display) -> Diagnostic {
        file_error(self.path, format!("`{member}` {fault}"))
    }

    pub(super) fn has(&self, member: &str) -> bool {
        self.members.contains_key(member)
    }

    /// Removes a member, so that its memory is freed as soon as it is converted.
    pub(super) fn bytes(&mut self, member: &str) -> Result<Vec<u8>> {
        self.members.remove(member).ok_or_else(|| self.error(member, "is missing from the archive"))
    }

    /// A member of `count` items of `size` bytes each, which may be padded to whole words.
    pub(super) fn array(&mut self, member: &str, count: usize, size: usize) -> Result<Vec<u8>> {
        let mut bytes = self.bytes(member)?;
        let length = count
            .checked_mul(size)
            .filter(|&length| length <= bytes.len() && bytes.len() <= length.next_multiple_of(8));
        bytes.truncate(length.ok_or_else(|| {
            self.error(
                member,
                format!(
                    "has {} bytes, but the index calls for {count} items of {size}",
                    bytes.len()
                ),
            )
        })?);
        Ok(bytes)
    }

    /// Unsigned integers of `SIZE` bytes, each at most `highest`.
    pub(super) fn indices<const SIZE: usize>(
        &mut self,
        member: &str,
        count: usize,
        highest: usize,
    ) -> Result<Vec<u32>> {
        let bytes = self.array(member, count, SIZE)?;
        let narrow = |item: &[u8; SIZE]| {
            let value = item.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
            let fitting = u32::try_from(value).ok().filter(|&value| value as usize <= highest);
            fitting.ok_or_else(|| {
                self.error(member, format!("holds {value}, but the index allows at most {highest}"))
            })
        };
        bytes.as_chunks().0.iter().map(narrow).collect()
    }

    /// `count + 1` positions that ascend from 0 to `total`.
    pub(super) fn offsets(&mut self, member: &str, count: usize, total: usize) -> Result<Vec<u32>> {
        let offsets = self.indices::<8>(member, count.saturating_add(1), total)?;
        let is_sound = offsets[0] == 0 && offsets[count] as usize == total && offsets.is_sorted();
        if is_sound {
            Ok(offsets)
        } else {
            Err(self.error(member, format!("does not ascend from 0 to {total}")))
        }
    }

    pub(super) fn states(&mut self, member: &str, count: usize) -> Result<StateSet> {
        let bytes = self.array(member, count.div_ceil(8), 1)?;
        Ok(StateSet::from_fn(count, |state| bytes[state / 8] >> (state % 8) & 1 == 1))
    }

    /// Finite numbers, which are doubles unless `ty` says otherwise.
    pub(super) fn numbers(
        &mut self,
        member: &str,
        count: usize,
        ty: Option<&Type>,
    ) -> Result<Vec<f64>> {
        let (name, bits) = ty.map_or(("double", 64), |ty| (ty.name.as_str(), ty.bits()));
        let convert: fn(&[u8]) -> f64 = match (name, bits) {
            ("double", 64) => |item| item.try_into().map_or(f64::NAN, f64::from_le_bytes),
            ("int", 8 | 16 | 32 | 64) => |item| integer(item, true).0,
            ("uint", 8 | 16 | 32 | 64) => |item| integer(item, false).0,
            ("rational", 128..) if bits % 128 == 0 => rational,
            _ => {
                return Err(self.error(
                    member,
                    format!("has the type `{name}` of {bits} bits, which is not supported"),
                ));
            }
        };
        let numbers: Vec<f64> =
            self.array(member, count, bits / 8)?.chunks_exact(bits / 8).map(convert).collect();
        match numbers.iter().position(|number| !number.is_finite()) {
            Some(position) => {
                Err(self
                    .error(member, format!("holds {} at position {position}", numbers[position])))
            }
            None => Ok(numbers),
        }
    }
}

fn rational(item: &[u8]) -> f64 {
    let (above, below) = item.split_at(item.len() / 2);
    let ((above, above_bytes), (below, below_bytes)) =
        (integer(above, true), integer(below, false));
    above / below * 256_f64.powi(above_bytes - below_bytes)
}

/// A little-endian integer of any length, as its leading bytes and the number of bytes after them.
fn integer(bytes: &[u8], is_signed: bool) -> (f64, i32) {
    let fill = if is_signed && bytes.last().is_some_and(|&top| top >= 0x80) { 0xFF } else { 0 };
    let length = bytes.iter().rposition(|&byte| byte != fill).map_or(0, |top| top + 1);
    let dropped = length.saturating_sub(15);
    let leading = bytes[dropped..length]
        .iter()
        .rev()
        .fold(-i128::from(fill & 1), |value, &byte| value << 8 | i128::from(byte));
    (leading as f64, dropped as i32)
}

#[cfg(test)]
mod tests {
    use super::rational;

    #[test]
    fn rationals_of_any_width() {
        assert_eq!(rational(&[(-3_i64).to_le_bytes(), 4_i64.to_le_bytes()].concat()), -0.75);
        assert_eq!(
            rational(&[(-1_i64).to_le_bytes(), u64::MAX.to_le_bytes()].concat()),
            -(0.5_f64.powi(64))
        );
        // Both parts are far beyond a double: 3 · 256¹⁹⁹ over 256²⁰⁰.
        let mut wide = [0; 512];
        (wide[199], wide[256 + 200]) = (3, 1);
        assert_eq!(rational(&wide), 3.0 / 256.0);
    }
}
