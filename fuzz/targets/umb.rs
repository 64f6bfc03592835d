//! An archive of the parts of the input, since hardly a change to a tar file leaves its sizes and
//! checksums right. An input without parts is the file itself.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut archive = tar::Builder::new(Vec::new());
    let added = smc_fuzz::parts(data).filter(|(name, bytes)| {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).is_ok()
    });
    let file = if added.count() == 0 { data.to_vec() } else { archive.into_inner().unwrap() };
    smc_fuzz::read_files(&[("m.umb", &file)]);
});
