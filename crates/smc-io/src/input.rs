//! Opens files, and unpacks them.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use smc_expr::Result;

use crate::error::unreadable;

/// An archive may unpack to this many times its size.
const MAX_RATIO: u64 = 250;
/// It may always unpack to this many bytes.
const ALWAYS_UNPACKED: u64 = 256 << 20;
/// It may never unpack to more than this many.
const MAX_UNPACKED: u64 = 8 << 30;
/// The memory that an xz decoder may ask for, in KB: four times that of `xz -9`.
const XZ_MEMORY: u32 = 256 << 10;

/// The bytes of a file, unpacked if they start as gzip or xz do. The limit on that is divided by
/// `weight`, for text that takes many times its size once it is parsed.
pub(crate) fn open(path: &Path, weight: u64) -> Result<Box<dyn Read>> {
    let attempt = || -> io::Result<Box<dyn Read>> {
        let mut file = File::open(path)?;
        let limit =
            file.metadata()?.len().saturating_mul(MAX_RATIO).clamp(ALWAYS_UNPACKED, MAX_UNPACKED)
                / weight;
        let mut start = Vec::new();
        file.by_ref().take(6).read_to_end(&mut start)?;
        let whole = Cursor::new(start.clone()).chain(file);
        let unpacked: Box<dyn Read> = match start[..] {
            [0x1F, 0x8B, ..] => Box::new(MultiGzDecoder::new(BufReader::new(whole))),
            [0xFD, b'7', b'z', b'X', b'Z', 0] => {
                Box::new(XzReader::new_mem_limit(BufReader::new(whole), true, XZ_MEMORY))
            }
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(io::Error::other(
                    "it is a zip archive or a workbook; unpack it, or save the sheet as CSV",
                ));
            }
            _ => return Ok(Box::new(whole)),
        };
        Ok(Box::new(Unpacking { unpacked, done: 0, limit }))
    };
    attempt().map_err(|error| unreadable(path, &error))
}

struct Unpacking {
    unpacked: Box<dyn Read>,
    done: u64,
    limit: u64,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.unpacked.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::Interrupted => error,
            _ => io::Error::other(format!("its packed data is damaged or cut short ({error})")),
        })?;
        self.done += count as u64;
        if self.done > self.limit {
            let megabytes = self.limit >> 20;
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {megabytes} MB; if that is intended, unpack it first"
            )));
        }
        Ok(count)
    }
}
